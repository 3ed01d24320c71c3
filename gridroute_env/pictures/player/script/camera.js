// One camera for all panels: their size, the zoom, and the cell in the middle.

import { clamp } from "./marks.js";

export const GAP = 16; // pixels between panels
const HEADER = 34, LARGEST_CELL = 260; // pixels

export class Camera {
  constructor(grid) {
    this.grid = grid;
    this.fit();
  }

  /** Pixels to a cell. */
  get scale() { return this.fitted * this.zoom; }

  /** Size `number` panels to make the map largest in a `width` and a `height`. Returns how many stand in a row. */
  layOut(number, width, height) {
    const { rows, columns } = this.grid;
    const [best] = Array.from({ length: number }, (_, k) => {
      const across = k + 1, wide = Math.floor((width - k * GAP) / across);
      const high = Math.max(height / Math.ceil(number / across) - HEADER, 120);
      return { across, wide, scale: Math.min((wide - 2) / columns, (high - 2) / rows, LARGEST_CELL) };
    }).sort((a, b) => b.scale - a.scale);
    this.fitted = best.scale;
    this.size = {
      width: Math.min(best.wide, Math.max(Math.ceil(best.scale * columns) + 2, number > 1 ? 420 : 640)),
      height: Math.max(Math.ceil(best.scale * rows) + 2, 120),
    };
    return best.across;
  }

  fit() {
    this.zoom = 1;
    this.centre = [(this.grid.rows - 1) / 2, (this.grid.columns - 1) / 2];
  }

  /** Zoom from a `centre`, keeping the place under a pixel where it is. */
  zoomBy(factor, centre, [x, y] = [this.size.width / 2, this.size.height / 2]) {
    const aside = [y - this.size.height / 2, x - this.size.width / 2], before = this.scale;
    this.zoom = clamp(this.zoom * factor, 1, Math.max(LARGEST_CELL / this.fitted, 3));
    if (this.zoom < 1.001) this.zoom = 1;
    this.centre = centre.map((part, k) => part + aside[k] / before - aside[k] / this.scale);
  }

  /** Move just so far that a cell and its neighbours are in sight. */
  include(cell) {
    const room = [this.size.height, this.size.width].map((pixels) => Math.max(pixels / this.scale / 2 - 1.5, 0));
    this.centre = this.nearest(this.centre).map((part, k) => clamp(part, cell[k] - room[k], cell[k] + room[k]));
  }

  /** The centre nearest to `wanted`. The camera stops at the edges of the map. */
  nearest(wanted) {
    return [[this.grid.rows, this.size.height], [this.grid.columns, this.size.width]].map(([cells, pixels], k) => {
      const slack = Math.max(cells - pixels / this.scale, 0) / 2, middle = (cells - 1) / 2;
      return clamp(wanted[k], middle - slack, middle + slack);
    });
  }
}
