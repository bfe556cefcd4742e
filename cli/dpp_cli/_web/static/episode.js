// The panel and the meter of an episode.

import { byId, element, percent, setText, tinted } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";

export function showEpisode(episode, session, goal) {
  byId("meter").hidden = !episode;
  byId("walks").hidden = !episode;
  byId("back").disabled = byId("again").disabled = !(episode?.walk.nodes.length > 1);
  showOutcome(episode, session, goal);
  if (!episode) return;
  showMeter(episode, session);
  const walks = [["yours", "Your route", episode.walk]];
  if (episode.done) {
    walks.push(["best", episode.best.proved ? "Best route" : "Best route found", episode.best]);
    walks.push(["shortest", "Shortest route", episode.shortest]);
  }
  const least = episode.done ? 0 : episode.least_length;
  const longest = Math.max(least, ...walks.map(([, , walk]) => walk.length.upper));
  const charts = walks.map((row) => tinted(chart(...row, least, longest), goal));
  byId("charts").replaceChildren(...charts);
  const charge = session.setup.allocation[goal];
  setText(
    "chart-note",
    `Distance runs across, so the coloured area is the cost${charge ? `, less the ${charge} that this goal costs at the start` : ""}.`,
  );
}

function showMeter({ allocation, walk }, session) {
  const bar = byId("allocation");
  if (bar.children.length !== allocation.length) {
    bar.replaceChildren(...allocation.map((_, goal) => tinted(element("span"), goal)));
  }
  allocation.forEach((share, goal) => {
    bar.children[goal].style.width = `${100 * share}%`;
    bar.children[goal].textContent = share > 0.22 ? `${goal + 1}: ${percent(share)}` : `${goal + 1}`;
  });
  const shares = allocation.map((share, goal) => `${session.goalName(goal)} ${percent(share)}`);
  bar.setAttribute("aria-label", shares.join(", "));
  setText("paid", walk.cost.text);
  setText("spoken", `Paid ${walk.cost.text}. The Defender guards ${shares.join(", ")}.`);
}

function showOutcome(episode, session, goal) {
  byId("outcome").hidden = !episode?.done;
  if (!episode?.done) return;
  const value = session.result?.brief_value;
  const name = session.setup.goals[goal].name ?? `goal ${goal + 1}`;
  setText("outcome-title", episode.out_of_time ? "Out of moves" : `You reached ${name}`);
  setText("cost", episode.walk.cost.text);
  setText("outcome-value", value?.text ?? "…");
  byId("outcome-value").classList.toggle("bounds", !value?.exact);
  setText("outcome-kind", !value ? "value, not yet known" : value.exact ? "value of the game" : "bounds on the value");
  setText("verdict", episode.verdict);
}

/** The rate paid along a walk, as a step function whose area is the cost. */
function chart(kind, title, walk, least, longest) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", "0 0 1000 100");
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", "true");
  const across = (length) => (longest ? (1000 * length) / longest : 0);
  const steps = walk.stretches.map(([length, rate]) => `V${100 - 100 * rate}h${across(length)}`);
  const outlines = { whole: `V0h${across(Math.max(walk.length.upper, least))}`, paid: steps.join("") };
  for (const [name, outline] of Object.entries(outlines)) {
    const path = svg.appendChild(document.createElementNS(SVG, "path"));
    path.setAttribute("class", name);
    path.setAttribute("d", `M0 100${outline}V100z`);
  }
  const length = element("span", "muted", `${walk.length.text} long`);
  const caption = element("figcaption", "", element("i"), title, length, element("b", "", walk.cost.text));
  return element("figure", kind, caption, svg);
}
