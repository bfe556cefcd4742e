// The parts put together.

import { fetchMap } from "./api.js";
import { byId, counted, element, hideError, setText, showError } from "./dom.js";
import { Explore } from "./explore.js";
import { MapView } from "./map.js";
import { Play } from "./play.js";
import { Session } from "./session.js";
import { Streets } from "./streets.js";

function start(data) {
  const streets = new Streets(data.map);
  const session = new Session(streets, data.setup);
  const map = new MapView(streets);
  const modes = {
    explore: new Explore(session, map, data.name),
    play: new Play(session, map, data.defenders),
  };

  function enter(name) {
    hideError();
    document.body.dataset.mode = name;
    for (const other in modes) byId(`mode-${other}`).setAttribute("aria-pressed", other === name);
    map.mode = modes[name];
    map.mode.enter();
    if (name !== "play") return;
    scrollTo(0, 0);
    map.root.focus({ preventScroll: true });
  }

  byId("mode-explore").onclick = () => enter("explore");
  byId("mode-play").onclick = byId("try").onclick = () => enter("play");
  byId("error").onclick = hideError;
  document.title = `${data.name} · dpp explore`;
  setText("name", data.name);
  setText("size", counted(streets.size, streets.grid ? "cell" : "node"));
  byId("notices").append(...data.notices.map((notice) => element("li", "", `Note: ${notice}`)));
  enter("explore");
  session.open(data.setup);
}

fetchMap().then(start, (error) => showError(error.message));
