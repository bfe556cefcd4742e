// The Explore mode: editing the game, and its equilibrium on the map.

import { fetchScenario } from "./api.js";
import { byId, counted, element, goalBadge, setText, showError } from "./dom.js";
import { goalPin, startPin } from "./pins.js";
import { showSolve } from "./result.js";
import { drawRibbons } from "./ribbons.js";
import { goalAt, withGoal, withGoalMoved, withSensorToggled, withoutGoal } from "./setup.js";
import { ARROWS } from "./streets.js";

const HINTS = {
  start: "Click to move the start, or drag any pin.",
  goal: "Click to add a goal, or on a goal to remove it.",
  sensor: "Click to add or remove a sensor ◆. The Defender then sees only sensors.",
};

export class Explore {
  #tool = "start";
  #shown = "best";
  #routes = { best: [], shortest: [] };
  #sliding = false;
  #sensors = [];

  constructor(session, map, name) {
    Object.assign(this, { session, map });
    session.addEventListener("setup", () => this.#showSetup());
    session.addEventListener("solve", () => this.#showSolve());
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.onclick = () => this.#choose(button.dataset.tool);
    }
    for (const radio of document.getElementsByName("routes")) {
      radio.checked = radio.value === this.#shown;
      radio.onchange = () => {
        this.#shown = radio.value;
        map.redraw();
      };
    }
    byId("leak").oninput = ({ target }) => {
      session.change((setup) => ({ ...setup, leak: target.valueAsNumber / 100 }), this.#sliding);
      this.#sliding = true;
    };
    byId("leak").onchange = () => (this.#sliding = false);
    byId("sees").onchange = ({ target }) => this.#setSight(target.value);
    byId("undo").onclick = () => session.undo();
    byId("reset").onclick = () => session.change(() => session.original);
    byId("download").onclick = () => this.#download(name).catch(({ message }) => showError(message));
  }

  enter() {
    this.#showPins();
    this.#showHint();
  }

  important() {
    const { start, goals } = this.session.setup;
    return [start, ...goals.map((goal) => goal.node), ...this.#routes.best.flatMap((r) => r.nodes)];
  }

  paint(context) {
    // The last routes stay, faintly, until the new ones come.
    context.globalAlpha = this.session.result ? 1 : 0.12;
    drawRibbons(context, this.map.camera, this.map.streets, this.#routes[this.#shown]);
    context.globalAlpha = 1;
  }

  click(node) {
    this.session.change((setup) => {
      if (this.#tool === "start") return goalAt(setup, node) < 0 ? { ...setup, start: node } : setup;
      if (this.#tool === "sensor") return withSensorToggled(setup, node);
      const goal = goalAt(setup, node);
      return goal < 0 ? withGoal(setup, node) : withoutGoal(setup, goal);
    });
  }

  /** Arrows move the pin that has the focus, or else a cursor, at which Enter clicks. */
  key(name, pin) {
    const { map, session } = this, { setup } = session, cursor = map.cursor.node;
    if (name in ARROWS) {
      const taken = pin ? [setup.start, ...setup.goals.map((goal) => goal.node)] : [];
      const node = map.streets.next(pin?.node ?? cursor ?? setup.start, ARROWS[name], taken);
      if (node === null) return true;
      if (pin) pin.drop(node);
      else map.pointAt(node);
      map.reveal(node);
      setText("spoken", map.streets.label(node));
    } else if ((name === "Enter" || name === " ") && cursor !== null) {
      this.click(cursor);
    } else if ((name === "Delete" || name === "Backspace") && pin?.goal !== undefined) {
      session.change((now) => withoutGoal(now, pin.goal));
    } else {
      return false;
    }
    return true;
  }

  #choose(tool) {
    this.#tool = tool;
    for (const button of document.querySelectorAll("[data-tool]")) {
      button.setAttribute("aria-pressed", button.dataset.tool === tool);
    }
    this.#showHint();
  }

  #setSight(choice) {
    if (choice !== "everything" && !this.#sensors.length) this.#choose("sensor");
    this.session.change((setup) =>
      choice === "everything"
        ? { ...setup, sensors: null }
        : { ...setup, sensors: this.#sensors, reaction: choice },
    );
  }

  async #download(name) {
    const link = element("a");
    link.href = URL.createObjectURL(await fetchScenario(this.session.setup));
    link.download = [...name.slice(0, 60).match(/[\p{L}\p{N}]+/gu) ?? [], "edited.json"].join("-");
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  #showHint() {
    if (this.map.mode !== this) return;
    const others = this.session.result?.undrawn;
    const key = `A wider stripe is a likelier route${others ? `; rare routes, ${others} in all, are not drawn` : ""}.`;
    setText("hint", `${HINTS[this.#tool]} ${this.#tool === "start" ? key : ""}`);
  }

  #showPins() {
    const { session } = this;
    const start = startPin("button", session);
    start.drop = (node) => session.change((setup) => ({ ...setup, start: node }));
    const goals = session.setup.goals.map((_, goal) => ({
      ...goalPin("button", session, goal),
      goal,
      drop: (node) => session.change((setup) => withGoalMoved(setup, goal, node)),
    }));
    this.map.setPins([start, ...goals]);
  }

  #showSetup() {
    const { session } = this, { goals, prior, leak, sensors, reaction } = session.setup;
    this.#sensors = sensors ?? this.#sensors;
    this.map.sensors = sensors ?? [];
    if (this.map.mode === this) this.#showPins();
    byId("goals").replaceChildren(...goals.map((_, goal) => this.#goalRow(goal)));
    setText("chosen-title", prior ? "drawn by chance" : "chosen");
    byId("leak").value = 100 * leak;
    setText("leak-text", `${+(100 * leak).toPrecision(6)}%`);
    byId("sees").value = sensors ? reaction : "everything";
    setText("sensor-count", sensors ? `${counted(sensors.length, "sensor")} ◆ on the map.` : "");
    byId("undo").disabled = !session.earlier.length;
    byId("reset").disabled = session.setup === session.original;
  }

  #goalRow(goal) {
    const { session } = this, charge = session.setup.allocation[goal];
    const remove = element("button", "plain", "×");
    remove.setAttribute("aria-label", `Remove goal ${goal + 1}`);
    remove.onclick = () => session.change((setup) => withoutGoal(setup, goal));
    const name = element("span", "name", session.goalName(goal));
    name.title = session.goalName(goal);
    const note = element("span", "muted", charge ? `costs ${charge} more` : "");
    return element("li", "", goalBadge(goal), name, note, element("span", "chance"), remove);
  }

  #showSolve() {
    const { result, failure } = this.session;
    showSolve(this.session);
    if (result || failure) this.#routes = result?.routes ?? { best: [], shortest: [] };
    byId("goals").querySelectorAll(".chance").forEach((cell, goal) => {
      cell.textContent = result?.chances[goal] ?? "…";
    });
    this.#showHint();
    this.map.redraw();
  }
}
