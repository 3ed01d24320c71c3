// The map. Cells are numbered row by row.

export const STEPS = [[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1]];
const LINK_ORDER = [1, 3, 4, 2];

/** Numbers free cells and links as Grid does. */
export class Grid {
  constructor({ rows, columns, free }) {
    Object.assign(this, { rows, columns, free });
    this.nodes = new Int32Array(free.length).fill(-1);
    this.firstLinks = new Int32Array(free.length);
    for (let cell = 0, node = 0, link = 0; cell < free.length; cell++) {
      if (!free[cell]) continue;
      this.nodes[cell] = node++;
      this.firstLinks[cell] = link;
      for (const action of LINK_ORDER) link += this.next(cell, action) >= 0;
    }
  }

  row(cell) { return Math.floor(cell / this.columns); }

  column(cell) { return cell % this.columns; }

  /** The free cell at a place, or -1. */
  cell(row, column) {
    const inside = row >= 0 && row < this.rows && column >= 0 && column < this.columns;
    return inside && this.free[row * this.columns + column] ? row * this.columns + column : -1;
  }

  next(cell, action) {
    return this.cell(this.row(cell) + STEPS[action][0], this.column(cell) + STEPS[action][1]);
  }

  link(cell, action) {
    if (cell < 0 || !this.free[cell] || this.next(cell, action) < 0) return -1;
    let link = this.firstLinks[cell];
    for (const other of LINK_ORDER) {
      if (other === action) break;
      link += this.next(cell, other) >= 0;
    }
    return link;
  }
}
