// Where a scene lies on a canvas, as in pictures/drawing/view.py.

import { STEPS } from "./grid.js";
import { interpolate, sized, stroke } from "./marks.js";

/**
 * A `scene` in a box of `width` by `height`, with `scale` pixels to a cell and `centre` central.
 * It is drawn with `marks`, and shows `layers`, a `picture` of the prices and a `selected` agent.
 */
export class View {
  constructor(fields) {
    const { style, theme, ratio } = fields.marks;
    Object.assign(this, fields, { style, theme, ratio });
    const { scene, scale } = this, { CROWD, RADIUS } = style, share = interpolate(scale, RADIUS.scales, RADIUS.shares);
    this.least = sized(scale * Math.sqrt(scene.grid.free.length / scene.agents), ...RADIUS.least);
    this.radius = scene.swarm
      ? Math.round(4 * Math.max(Math.min(share, CROWD.most_share) * scale, CROWD.of_least * this.least)) / 4
      : Math.round(2 * Math.max(share * scale, this.least)) / 2;
    this.left = this.width / 2 - this.centre[1] * scale;
    this.top = this.height / 2 - this.centre[0] * scale;
  }

  /** The same view, with a margin of so many pixels all round. */
  widened(margin) {
    return new View({ ...this, width: this.width + 2 * margin, height: this.height + 2 * margin });
  }

  place(row, column) { return [this.left + column * this.scale, this.top + row * this.scale]; }

  placeCell(cell) { return this.place(this.scene.grid.row(cell), this.scene.grid.column(cell)); }

  /** The [row, column] at a pixel, not rounded. */
  cell(x, y) { return [(y - this.top) / this.scale, (x - this.left) / this.scale]; }

  /** The first and the last row and column in sight. */
  cells() {
    const [top, left] = this.cell(0, 0), [bottom, right] = this.cell(this.width, this.height);
    const { rows, columns } = this.scene.grid, first = (near) => Math.max(Math.floor(near) - 1, 0);
    const last = (far, size) => Math.min(Math.ceil(far) + 1, size - 1);
    return [first(top), first(left), last(bottom, rows), last(right, columns)];
  }

  /** Call draw(link, at, its two cells) for each link in sight. at(along, aside) is a place beside it, in cells. */
  eachLink(draw) {
    const { grid } = this.scene, [top, left, bottom, right] = this.cells();
    for (let row = top; row <= bottom; row++) {
      for (let column = left; column <= right; column++) {
        for (let action = 1; action < 5; action++) {
          const tail = grid.cell(row, column), link = grid.link(tail, action);
          if (link < 0) continue;
          const [down, across] = STEPS[action];
          const at = (along, aside) => this.place(row + along * down + aside * across, column + along * across - aside * down);
          draw(link, at, [tail, grid.next(tail, action)]);
        }
      }
    }
  }

  dots(pen, points, colour, bold = false) {
    const { DOTS } = this.style, radius = sized(this.scale, ...bold ? DOTS.bold : DOTS.radius);
    pen.setLineDash([0, DOTS.apart * radius]);
    stroke(pen, points, colour, 2 * radius);
    pen.setLineDash([]);
  }

  sees(x, y, beyond = 0) {
    const edge = beyond + 2 * this.scale + 10;
    return x > -edge && x < this.width + edge && y > -edge && y < this.height + edge;
  }
}
