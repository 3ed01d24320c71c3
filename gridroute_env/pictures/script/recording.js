// Unpacks what pictures/recording.py packs. Cells are numbered row by row.

export const STEPS = [[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1]];
export const HELD = 5, JUMP = 10;
const LINK_ORDER = [1, 3, 4, 2];

async function unpackArray({ packed, bytes, real }) {
  const text = atob(packed), deflated = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) deflated[k] = text.charCodeAt(k);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  if (bytes === 1) return planes;
  const length = planes.length / bytes, words = new Uint32Array(length);
  for (let plane = 0; plane < Math.min(bytes, 4); plane++) {
    for (let k = 0; k < length; k++) words[k] |= planes[plane * length + k] << (8 * plane);
  }
  return real ? new Float32Array(words.buffer) : words;
}

async function unpackAll(value) {
  if (value === null || typeof value !== "object") return value;
  if ("packed" in value) return unpackArray(value);
  await Promise.all(Object.keys(value).map(async (key) => {
    value[key] = await unpackAll(value[key]);
  }));
  return value;
}

/** The rows of a table that was packed column by column. */
function table(values, columns) {
  const length = values.length / columns;
  return Array.from({ length }, (_, k) =>
    Array.from({ length: columns }, (_, column) => values[column * length + k]));
}

/** Numbers free cells and links as Grid does. */
class Grid {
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

class Scene {
  constructor(data, grid) {
    Object.assign(this, data, { grid, lanes: table(data.lanes, 5), tolls: table(data.tolls, 7) });
    this.missteps = Array.from({ length: data.missteps.length / 3 }, (_, k) =>
      data.missteps.subarray(3 * k, 3 * k + 3));
    this.walk();
    this.listGoals();
    this.listCrashes();
  }

  walk() {
    const { agents, steps, doings } = this;
    const shifts = STEPS.map(([down, right]) => down * this.grid.columns + right);
    this.cells = new Int32Array((steps + 1) * agents);
    for (let agent = 0, jump = 0; agent < agents; agent++) {
      let cell = this.cells[agent] = this.starts[agent];
      for (let step = 0; step < steps; step++) {
        const doing = doings[agent * steps + step];
        if (doing === JUMP) cell = this.jumps[jump++];
        else if (doing < HELD) cell += shifts[doing];
        this.cells[(step + 1) * agents + agent] = cell;
      }
    }
  }

  listGoals() {
    this.errands = Array.from(this.goals, (cell) => [[0, cell]]);
    let index = 0;
    this.newGoals.forEach((cell, k) => {
      index += this.newGoalGaps[k];
      this.errands[Math.floor(index / this.steps)].push([index % this.steps + 1, cell]);
    });
  }

  /** A crash's place is on a grid of half cells, so that a swap lies between two. */
  listCrashes() {
    const size = 4 * this.grid.free.length;
    let place = 0, index = 0, total = this.earlierCrashes;
    this.crashPlaces = Uint32Array.from(this.crashGaps, (gap) => (place = (place + gap) % size));
    this.crashEnds = [];
    this.crashTotals = [];
    for (const number of this.crashesByHalfStep) {
      for (const end = index + number; index < end; index++) total += this.crashPairs[index];
      this.crashEnds.push(index);
      this.crashTotals.push(total);
    }
  }

  halfStep(time) { return Math.floor(2 * Math.min(time, this.steps)); }

  /** How many entries of crashPlaces lie at or before a time. */
  crashesUntil(time) { return time < 0 ? 0 : this.crashEnds[this.halfStep(time)]; }

  cell(step, agent) { return this.cells[Math.min(step, this.steps) * this.agents + agent]; }

  doing(time, agent) {
    const step = Math.min(Math.floor(time), this.steps - 1);
    return step < 0 ? 1 : this.doings[agent * this.steps + step];
  }

  /** [row, column], between steps too. A blocked agent bumps, and falls back. */
  at(time, agent) {
    const { grid } = this, step = Math.floor(time), part = time - step;
    const here = this.cell(step, agent), there = this.cell(step + 1, agent);
    const row = grid.row(here), column = grid.column(here), doing = this.doing(time, agent);
    if (doing > HELD && doing < JUMP && step < this.steps) {
      const [down, right] = STEPS[doing - HELD], bump = 0.4 * Math.min(part, 1 - part);
      return [row + bump * down, column + bump * right];
    }
    return [row + part * (grid.row(there) - row), column + part * (grid.column(there) - column)];
  }

  goal(time, agent) { return this.errands[agent].findLast(([step]) => step <= time)[1]; }
}

export async function unpack(text) {
  const { style, legend, ...packed } = JSON.parse(text);
  const data = await unpackAll(packed), grid = new Grid(data);
  return { ...data, style, legend, grid, scenes: data.scenes.map((one) => new Scene(one, grid)) };
}
