// The Play mode: the user walks the Attacker's route, and the server prices it.

import { fetchEpisode } from "./api.js";
import { INK, byId, element, goalBadge, hideError, percent, setText, showError } from "./dom.js";
import { showEpisode } from "./episode.js";
import { goalPin, pin, startPin } from "./pins.js";
import { drawLine, drawWalk } from "./ribbons.js";
import { ARROWS } from "./streets.js";

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const MOVE_DISTANCE = 30;
const PIN_WIDTH = 23;

export class Play {
  #goal = 0;
  /** Whether the user picked the goal. Until then it is the one with the longest detour. */
  #picked = false;
  #episode = null;
  /** The length of the walk before each click or key, for taking it back. */
  #turns = [];
  /** Requests go one at a time, so that keys pressed in quick succession all count. */
  #queue = Promise.resolve();
  #waiting = 0;

  constructor(session, map, defenders) {
    Object.assign(this, { session, map, defenders });
    byId("defender").append(...defenders.map(({ id, title }) => new Option(title, id)));
    byId("defender").onchange = () => this.#restart();
    byId("again").onclick = () => this.#restart(true);
    byId("back").onclick = () => this.#takeBack();
    session.addEventListener("setup", () => {
      [this.#episode, this.#picked] = [null, false];
      if (map.mode === this) this.enter();
    });
    session.addEventListener("solve", () => {
      if (map.mode !== this) return;
      if (session.result && !this.#episode) this.enter();
      else this.#show();
    });
  }

  enter() {
    const { session } = this;
    if (!this.#episode && !this.#picked) this.#goal = session.result?.suggested_goal ?? 0;
    byId("secret").replaceChildren(...session.setup.goals.map((_, goal) => this.#choice(goal)));
    if (this.#episode) this.#show();
    else this.#restart();
  }

  important() {
    const { start, goals } = this.session.setup;
    return [start, ...goals.map((goal) => goal.node), ...(this.#episode?.walk.nodes ?? [])];
  }

  paint(context) {
    if (!this.#episode) return;
    const { walk, best, shortest, done, moves } = this.#episode, { camera, streets } = this.map;
    drawWalk(context, camera, streets, walk.nodes, walk.rates, this.#goal);
    const line = (nodes, style) => drawLine(context, camera, streets, nodes, style);
    for (const { node } of moves) line([walk.nodes.at(-1), node], { stroke: "#6b7686", width: 2 });
    if (!done) return;
    line(shortest.nodes, { stroke: "#6b7686", width: 3, shift: -6, dash: [0.1, 6] });
    line(best.nodes, { stroke: "white", width: 5, shift: 6 });
    line(best.nodes, { stroke: INK, width: 2.4, shift: 6, dash: [6, 6] });
  }

  /** A node that is no neighbour is reached by the shortest way. */
  click(node) {
    this.#walk(() => node);
  }

  key(name) {
    const letter = name.length === 1 ? LETTERS.indexOf(name.toLowerCase()) : -1;
    if (name in ARROWS) this.#walk(() => this.#moveToward(ARROWS[name]));
    else if (letter >= 0) this.#walk(() => this.#episode.moves[letter]?.node);
    else if (name === "Backspace") this.#takeBack();
    else if (/^[1-9]$/.test(name)) byId("secret").querySelectorAll("input")[name - 1]?.click();
    else return false;
    return true;
  }

  /** The unit vector from the walker to a neighbour. */
  #heading(node) {
    const { streets } = this.map, [x, y] = streets.point(this.#episode.walk.nodes.at(-1));
    const angle = Math.atan2(streets.ys[node] - y, streets.xs[node] - x) || 0;
    return [Math.cos(angle), Math.sin(angle)];
  }

  #moveToward([ux, uy]) {
    let best, closest = 0.2;
    for (const { node } of this.#episode.moves) {
      const [dx, dy] = this.#heading(node);
      if (dx * ux + dy * uy > closest) [best, closest] = [node, dx * ux + dy * uy];
    }
    return best;
  }

  #walk(choose) {
    this.#enqueue(async () => {
      if (!this.#episode || this.#episode.done) return;
      const { nodes } = this.#episode.walk, toward = choose();
      if (toward === undefined || toward === nodes.at(-1)) return;
      if (await this.#ask(nodes, toward)) this.#turns.push(nodes.length);
    });
  }

  #takeBack() {
    this.map.root.focus({ preventScroll: true });
    this.#enqueue(async () => {
      if (!this.#episode || !this.#turns.length) return;
      if (await this.#ask(this.#episode.walk.nodes.slice(0, this.#turns.at(-1)))) this.#turns.pop();
    });
  }

  #restart(focus = false) {
    if (focus) this.map.root.focus({ preventScroll: true });
    this.#episode = null;
    this.#show();
    this.#enqueue(async () => {
      this.#turns = [];
      const unsolved = byId("defender").value === "equilibrium" && !this.session.result;
      if (!unsolved) await this.#ask([this.session.setup.start]);
    });
  }

  #enqueue(task) {
    this.#waiting++;
    byId("episode").setAttribute("aria-busy", true);
    this.#queue = this.#queue
      .then(task)
      .catch((error) => {
        // The server keeps only the last few solutions, and another tab may have pushed ours out.
        if (error.status === 409) this.session.open(this.session.setup);
        else showError(error.message);
      })
      .then(() => byId("episode").setAttribute("aria-busy", --this.#waiting > 0));
  }

  /** Have a walk priced and show it, unless the game, goal or opponent has changed meanwhile. */
  async #ask(walk, toward = null) {
    const { setup } = this.session, goal = this.#goal, defender = byId("defender").value;
    const episode = await fetchEpisode({ setup, defender, goal, walk, toward });
    const current = setup === this.session.setup && goal === this.#goal;
    if (!current || defender !== byId("defender").value) return false;
    hideError();
    this.#episode = episode;
    this.#show();
    if (this.map.mode === this && !episode.done) this.map.reveal(episode.walk.nodes.at(-1));
    return true;
  }

  #choice(goal) {
    const radio = Object.assign(element("input"), { type: "radio", name: "secret" });
    radio.checked = goal === this.#goal;
    radio.onchange = () => {
      [this.#goal, this.#picked] = [goal, true];
      this.#restart();
    };
    // After a click the arrow keys should walk, and not step through the goals.
    radio.onclick = (event) => event.detail && this.map.root.focus({ preventScroll: true });
    return element("label", "", radio, goalBadge(goal), element("span", "name", this.session.goalName(goal)));
  }

  #show() {
    if (this.map.mode !== this) return;
    const { session } = this, episode = this.#episode;
    const { id, about } = this.defenders[byId("defender").selectedIndex];
    const unproved = id === "equilibrium" && session.result && !session.result.value.exact;
    setText("defender-note", unproved ? "The solve stopped early, so this is only the best Defender found." : about);
    showEpisode(episode, session, this.#goal);
    this.map.setPins(this.#pins());
    setText("hint", this.#hint(id));
  }

  #hint(defender) {
    const { result, failure } = this.session;
    if (this.#episode?.done) return "The band along your route is wide where you paid most.";
    if (this.#episode) return "Click a letter to move, or any place to go there the shortest way.";
    if (defender !== "equilibrium" || result) return "";
    return failure ? "The game is not solved. Choose another opponent." : "Solving the game for your opponent…";
  }

  #pins() {
    const { session } = this, episode = this.#episode;
    const goals = session.setup.goals.map((_, goal) => {
      const share = episode?.allocation[goal];
      const unnamed = goal === this.#goal ? "Your goal" : null;
      const made = goalPin("button", session, goal, episode ? percent(share) : "", unnamed);
      made.element.classList.add("guarded");
      made.element.classList.toggle("secret", goal === this.#goal);
      made.element.style.setProperty("--halo", Math.sqrt(0.068 + 0.932 * (share ?? 0)));
      return made;
    });
    const pins = [startPin("div", session), ...goals];
    if (!episode || episode.done) return pins;
    const walker = pin("div", "walker", episode.walk.nodes.at(-1));
    walker.element.classList.add("walker");
    return [...pins, walker, ...episode.moves.map((_, rank) => this.#movePin(rank))];
  }

  #movePin(rank) {
    const { node, length } = this.#episode.moves[rank], letter = LETTERS[rank]?.toUpperCase() ?? "·";
    const description = `${letter}: go to ${this.map.streets.label(node)}, ${length} away`;
    const made = pin("button", `move-${rank}`, node, description, element("span", "badge", letter));
    made.element.classList.add("move");
    made.element.title = description;
    const episode = this.#episode, headings = episode.moves.map((move) => this.#heading(move.node));
    return { ...made, place: () => this.#movePlace(episode, headings, rank) };
  }

  /** A move's pin stands on its street, clear of the walker, the goals and the pins before it. */
  #movePlace({ walk, moves }, headings, rank) {
    const [x, y] = this.map.onScreen(walk.nodes.at(-1));
    const taken = this.session.setup.goals.map(({ node }) => this.map.onScreen(node));
    for (let i = 0; i <= rank; i++) {
      const [endX, endY] = this.map.onScreen(moves[i].node);
      let out = Math.max(MOVE_DISTANCE, Math.min(70, Math.hypot(endX - x, endY - y)) || 0);
      const at = () => [x + out * headings[i][0], y + out * headings[i][1]];
      while (taken.some(([a, b]) => Math.hypot(a - at()[0], b - at()[1]) < PIN_WIDTH)) out += 4;
      taken.push(at());
    }
    return taken.at(-1);
  }
}
