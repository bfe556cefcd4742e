// The game on the page, its earlier versions, and its solve.
//
// Events: "setup" when the game changes, "solve" when `progress`, `result` or `failure` does.

import { solve } from "./api.js";
import { hideError, showError } from "./dom.js";

export class Session extends EventTarget {
  result = null;
  progress = null;
  failure = null;
  earlier = [];
  #solving = null;

  constructor(streets, setup) {
    super();
    this.streets = streets;
    this.original = this.setup = setup;
  }

  goalName(goal) {
    const { name, node } = this.setup.goals[goal];
    return name ?? this.streets.label(node);
  }

  /** Apply a function of the setup. With `merge`, one Undo takes back this change and the last. */
  change(edit, merge = false) {
    hideError();
    try {
      const setup = edit(this.setup);
      if (JSON.stringify(setup) === JSON.stringify(this.setup)) return;
      if (!merge || !this.earlier.length) this.earlier.push(this.setup);
      this.open(setup);
    } catch (error) {
      showError(error.message);
    }
  }

  undo() {
    if (this.earlier.length) this.open(this.earlier.pop());
  }

  /** Show a setup and solve it. The solve before it is dropped, and the server stops it. */
  async open(setup) {
    this.#solving?.abort();
    const { signal } = (this.#solving = new AbortController());
    this.setup = setup;
    this.result = this.progress = this.failure = null;
    this.dispatchEvent(new Event("setup"));
    this.#update({});
    try {
      const result = await solve(setup, signal, (progress) => this.#update({ progress }));
      if (!signal.aborted) this.#update({ result });
    } catch (error) {
      if (signal.aborted) return;
      if (error.status !== 400 || !this.earlier.length) return this.#update({ failure: error.message });
      showError(error.message);
      this.undo();
    }
  }

  #update(fields) {
    Object.assign(this, fields);
    this.dispatchEvent(new Event("solve"));
  }
}
