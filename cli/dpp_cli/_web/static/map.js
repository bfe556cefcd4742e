// The map on the screen: two canvases, the pins over them, and panning, zooming and dragging.

import { backgroundOf, drawScale } from "./background.js";
import { Camera } from "./camera.js";
import { INK, byId, element } from "./dom.js";

const CLICK_SLOP = 5;
const MOST_SHOWN_WHOLE = 1000;
const MOST_REDRAWN_IN_MOTION = 1500;

export class MapView {
  /** The mode in charge: {paint(context), click(node), key(name, pin), important()}. */
  mode = null;
  sensors = [];
  pins = [];
  #pointers = new Map();
  #gesture = null;
  #drawn = null;
  #frame = 0;
  #settling = 0;
  #untouched = true;

  constructor(streets) {
    this.streets = streets;
    this.camera = new Camera(streets);
    this.root = byId("map");
    this.background = backgroundOf(streets);
    this.cursor = { element: element("div", "pin cursor"), node: null };
    new ResizeObserver(() => this.#resize()).observe(this.root);
    this.root.addEventListener("pointerdown", (event) => this.#press(event));
    this.root.addEventListener("pointermove", (event) => this.#move(event));
    this.root.addEventListener("pointerup", (event) => this.#release(event));
    this.root.addEventListener("pointercancel", (event) => this.#release(event));
    this.root.addEventListener("pointerleave", () => this.pointAt(null));
    this.root.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    this.root.addEventListener("keydown", (event) => this.#key(event));
    byId("zoom-in").onclick = () => this.#zoom(1.5);
    byId("zoom-out").onclick = () => this.#zoom(1 / 1.5);
    byId("zoom-fit").onclick = () => this.fit();
  }

  /**
   * Replace the pins, each {element, node} with perhaps `covers`, drop(node) and a function
   * `place` that gives its screen position. The keyboard's focus stays with a pin's `data-pin`.
   */
  setPins(pins) {
    const focused = this.root.contains(document.activeElement) && document.activeElement;
    this.pins = pins;
    byId("pins").replaceChildren(this.cursor.element, ...pins.map((pin) => pin.element));
    this.#placePins();
    if (focused && focused !== this.root) {
      const same = pins.find((pin) => pin.element.dataset.pin === focused.dataset.pin);
      (same?.element ?? this.root).focus({ preventScroll: true });
    }
    this.redraw();
  }

  pointAt(node) {
    this.cursor.node = node;
    this.#placePins();
  }

  /** Show the whole of a small map, and of a large one the surroundings of the game. */
  fit() {
    const { streets } = this, half = streets.grid ? 0.5 : 0;
    let box = streets.bounds().map((side, i) => side + (i < 2 ? -half : half));
    if (streets.size > MOST_SHOWN_WHOLE) {
      const near = streets.bounds(this.mode.important());
      const room = Math.max(0.1 * Math.max(near[2] - near[0], near[3] - near[1]), 3 * streets.spacing);
      box = near.map((side, i) => i < 2 ? Math.max(box[i], side - room) : Math.min(box[i], side + room));
    }
    this.camera.fit(box);
    this.#untouched = true;
    this.#drawn = null;
    this.redraw();
  }

  reveal(node) {
    this.camera.reveal(this.streets.point(node));
    this.redraw();
  }

  onScreen(node) {
    return this.camera.toScreen(this.streets.point(node));
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#drawBackground();
      const context = this.#cleared("routes");
      this.mode.paint(context);
      this.#drawSensors(context);
      if (this.streets.metres) drawScale(context, this.camera);
      this.#placePins();
    });
  }

  /** A large map is moved as a picture while the camera moves, and drawn again when it rests. */
  #drawBackground() {
    const { scale, offset } = this.camera, drawn = this.#drawn, { style } = byId("streets");
    if (drawn?.scale === scale && drawn.offset.every((value, i) => value === offset[i])) {
      style.transform = "";
      return;
    }
    clearTimeout(this.#settling);
    if (drawn && !this.streets.grid && this.streets.size > MOST_REDRAWN_IN_MOTION) {
      const ratio = scale / drawn.scale, [x, y] = offset.map((value, i) => value - drawn.offset[i] * ratio);
      style.transform = `translate(${x}px, ${y}px) scale(${ratio})`;
      this.#settling = setTimeout(() => {
        this.#drawn = null;
        this.redraw();
      }, 90);
      return;
    }
    style.transform = "";
    this.background(this.#cleared("streets"), this.camera);
    this.#drawn = { scale, offset };
  }

  #cleared(id) {
    const canvas = byId(id), { width, height } = this.camera, ratio = devicePixelRatio;
    const size = [Math.round(width * ratio), Math.round(height * ratio)];
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const context = canvas.getContext("2d");
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    context.clearRect(0, 0, width + 1, height + 1);
    return context;
  }

  #drawSensors(context) {
    const radius = Math.min(10, Math.max(this.sensors.length > 60 ? 4 : 7, 0.3 * this.streets.spacing * this.camera.scale));
    const pinned = new Set(this.pins.filter((pin) => pin.covers).map((pin) => pin.node));
    context.lineWidth = 1.5;
    context.lineJoin = "miter";
    context.fillStyle = INK;
    context.strokeStyle = "white";
    for (const node of this.sensors) {
      const [x, y] = this.onScreen(node), r = pinned.has(node) ? 24 : radius;
      if (!this.camera.shows([x, y], -r)) continue;
      context.beginPath();
      for (const [dx, dy] of [[r, 0], [0, r], [-r, 0], [0, -r]]) context.lineTo(x + dx, y + dy);
      context.closePath();
      context.fill();
      context.stroke();
    }
  }

  #placePins() {
    for (const pin of [this.cursor, ...this.pins]) {
      const [x, y] = pin.node === null ? [NaN] : (pin.place?.() ?? this.onScreen(pin.node));
      pin.element.hidden = Number.isNaN(x);
      pin.element.style.translate = `${x}px ${y}px`;
    }
  }

  #resize() {
    const { camera } = this, { clientWidth, clientHeight } = this.root;
    camera.pan((clientWidth - camera.width) / 2, (clientHeight - camera.height) / 2);
    [camera.width, camera.height] = [clientWidth, clientHeight];
    this.#drawn = null;
    if (this.#untouched) this.fit();
    this.redraw();
  }

  #zoom(factor, around) {
    this.camera.zoom(factor, around);
    this.#untouched = false;
    this.redraw();
  }

  #pan(dx, dy) {
    this.camera.pan(dx, dy);
    this.#untouched = false;
    this.redraw();
  }

  #position(event) {
    const { left, top } = this.root.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #nodeAt(position) {
    return this.streets.nearest(this.camera.toMap(position));
  }

  #pinOf(event) {
    return this.pins.find((pin) => pin.element.contains(event.target));
  }

  #press(event) {
    if (event.button !== 0) return;
    const from = this.#position(event), pin = this.#pinOf(event);
    this.#pointers.set(event.pointerId, from);
    this.root.setPointerCapture(event.pointerId);
    if (this.#pointers.size === 1) this.#gesture = { from, pin, moved: false };
    else this.#gesture.moved = true;
  }

  #move(event) {
    const now = this.#position(event), before = this.#pointers.get(event.pointerId);
    if (!before) return this.pointAt(this.#pinOf(event) ? null : this.#nodeAt(now));
    const gesture = this.#gesture;
    gesture.moved ||= distance(now, gesture.from) > CLICK_SLOP;
    if (!gesture.moved) return;
    this.root.classList.add("dragging");
    this.#pointers.set(event.pointerId, now);
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) {
      this.#zoom(distance(now, other) / distance(before, other) || 1, other);
    } else if (gesture.pin?.drop) {
      gesture.pin.place = () => now;
      this.pointAt(this.#nodeAt(now));
    } else {
      this.#pan(now[0] - before[0], now[1] - before[1]);
    }
  }

  #release(event) {
    if (!this.#pointers.delete(event.pointerId) || this.#pointers.size) return;
    const { pin, moved } = this.#gesture, node = this.#nodeAt(this.#position(event));
    const dragged = pin?.drop && pin.place;
    if (dragged) delete pin.place;
    this.root.classList.remove("dragging");
    this.pointAt(null);
    if (event.type === "pointercancel") return;
    if (dragged) pin.drop(node);
    else if (!moved) this.mode.click(pin ? pin.node : node);
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.#zoom(Math.exp(-pixels * (event.ctrlKey ? 0.008 : 0.002)), this.#position(event));
  }

  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const pin = this.#pinOf(event), factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (factor) this.#zoom(factor);
    else if (event.key === "0") this.fit();
    else if (pin && (event.key === "Enter" || event.key === " ")) this.mode.click(pin.node);
    else if (!this.mode.key(event.key, pin)) return;
    event.preventDefault();
  }
}

const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
