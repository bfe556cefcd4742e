// Which part of the map is on the screen: screen = map × scale + offset.

export class Camera {
  scale = 1;
  offset = [0, 0];
  width = 0;
  height = 0;

  constructor(streets) {
    const [left, top, right, bottom] = streets.bounds();
    this.spacing = streets.spacing;
    this.span = Math.max(right - left, bottom - top, streets.spacing);
  }

  toScreen([x, y]) {
    return [x * this.scale + this.offset[0], y * this.scale + this.offset[1]];
  }

  toMap([x, y]) {
    return [(x - this.offset[0]) / this.scale, (y - this.offset[1]) / this.scale];
  }

  shows([x, y], margin) {
    return x >= margin && y >= margin && x <= this.width - margin && y <= this.height - margin;
  }

  pan(dx, dy) {
    this.offset = [this.offset[0] + dx, this.offset[1] + dy];
  }

  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const [mapX, mapY] = this.toMap([x, y]);
    const least = 100 / this.span, most = 2000 / this.spacing;
    this.scale = Math.min(most, Math.max(least, this.scale * factor));
    this.offset = [x - mapX * this.scale, y - mapY * this.scale];
  }

  /** Show a box, clear of the controls at the top and the hint at the bottom. */
  fit([left, top, right, bottom]) {
    const side = this.width < 600 ? 30 : 56, above = 116, below = 52;
    const across = Math.max(this.width - 2 * side, 50), down = Math.max(this.height - above - below, 50);
    this.scale = Math.min(
      across / Math.max(right - left, this.spacing),
      down / Math.max(bottom - top, this.spacing),
    );
    this.offset = [
      this.width / 2 - ((left + right) / 2) * this.scale,
      above + down / 2 - ((top + bottom) / 2) * this.scale,
    ];
  }

  /** Pan as little as brings a point well into view. */
  reveal(point) {
    const [x, y] = this.toScreen(point);
    const within = (value, least, most) => Math.min(Math.max(value, least), most);
    this.pan(within(x, 50, this.width - 50) - x, within(y, 100, this.height - 50) - y);
  }
}
