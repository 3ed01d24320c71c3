// Unpacks what pictures/player/recording.py packs. Cells are numbered row by row.

import { Grid, STEPS } from "./grid.js";
import { table, unpackAll } from "./packing.js";

const pictureOf = (data) => ({ ...data, lanes: table(data.lanes, 6), tolls: table(data.tolls, 4) });

class Scene {
  constructor(data, grid, { first, style }) {
    Object.assign(this, data, { grid, first, style });
    this.picture = pictureOf(data.picture);
    this.frames = data.frames.map(pictureOf);
    this.actTable = data.actTable.map(([doing, state, turn, arrives]) => ({ doing, state, turn, arrives }));
    this.missteps = Array.from({ length: data.missteps.length / 3 }, (_, k) =>
      data.missteps.subarray(3 * k, 3 * k + 3));
    this.walk();
    this.listGoals();
    this.listCrashes();
    this.listAnnouncements();
    this.stills = data.updates.map((one) => Object.assign(Object.create(this), one, { picture: pictureOf(one.picture) }));
  }

  /** The scene with the flows and prices of the design's update at a time, or else itself. */
  shownAt(time) { return this.stills[Math.min(Math.floor(time), this.steps)] ?? this; }

  /** Work out each agent's cell and heading at each step, and how many robots lose the step. */
  walk() {
    const { agents, steps, acts, actTable } = this, { HELD, HELD_UP, JUMP, PUSHED } = this.style;
    const shifts = STEPS.map(([down, right]) => down * this.grid.columns + right);
    this.cells = new Int32Array((steps + 1) * agents);
    this.headings = this.firstHeadings && new Uint8Array((steps + 1) * agents);
    this.headings?.set(this.firstHeadings);
    this.hindered = new Uint32Array(steps);
    for (let agent = 0, jump = 0; agent < agents; agent++) {
      let cell = this.cells[agent] = this.starts[agent];
      for (let step = 0; step < steps; step++) {
        const { doing, state, turn } = actTable[acts[agent * steps + step]], next = (step + 1) * agents + agent;
        if (doing === JUMP) cell = this.jumps[jump++];
        else if (doing < HELD) cell += shifts[doing];
        this.cells[next] = cell;
        if (this.headings) this.headings[next] = (this.headings[next - agents] + turn + 4) % 4;
        if (state === HELD_UP || state === PUSHED) this.hindered[step]++;
      }
    }
  }

  listAnnouncements() {
    const { gaps = [], lengths, moves } = this.announced ?? {};
    this.routes = Array.from({ length: this.announced?.robots ?? 0 }, () => []);
    for (let k = 0, when = 0, start = 0; k < gaps.length; start += lengths[k++]) {
      when += gaps[k];
      const route = { step: when % (this.steps + 1), moves: moves.subarray(start, start + lengths[k]) };
      this.routes[Math.floor(when / (this.steps + 1))].push(route);
    }
  }

  listGoals() {
    this.tasks = Array.from(this.goals, (cell) => [[0, cell]]);
    let index = 0;
    this.newGoals.forEach((cell, k) => {
      index += this.newGoalGaps[k];
      this.tasks[Math.floor(index / this.steps)].push([index % this.steps + 1, cell]);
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

  /** The agent's cells from one step to another. */
  walkOf(agent, first = 0, last = this.steps) {
    return Array.from({ length: last - first + 1 }, (_, k) => this.cell(first + k, agent));
  }

  /** What the agent does in the step that is under way, or in the last one. */
  act(time, agent) {
    const step = Math.min(Math.floor(time), this.steps - 1);
    if (step < 0) return { doing: 1, state: this.style.MOVING, turn: 0, arrives: 0 };
    return this.actTable[this.acts[agent * this.steps + step]];
  }

  /** Its heading in quarter turns from east, part of the way through a turn too. */
  facing(time, agent) {
    const step = Math.min(Math.floor(time), this.steps), heading = this.headings[step * this.agents + agent];
    return step < this.steps ? heading + (time - step) * this.act(time, agent).turn : heading;
  }

  /** [row, column], between steps too. A blocked agent bumps, and falls back. */
  at(time, agent) {
    const { grid } = this, { BUMP, HELD, JUMP } = this.style, step = Math.floor(time), part = time - step;
    const here = this.cell(step, agent), there = this.cell(step + 1, agent);
    const row = grid.row(here), column = grid.column(here), { doing } = this.act(time, agent);
    if (doing > HELD && doing < JUMP && step < this.steps) {
      const [down, right] = STEPS[doing - HELD], bump = BUMP * Math.min(part, 1 - part);
      return [row + bump * down, column + bump * right];
    }
    return [row + part * (grid.row(there) - row), column + part * (grid.column(there) - column)];
  }

  goal(time, agent) { return this.tasks[agent].findLast(([step]) => step <= time)[1]; }

  /** A map from cells to the number of tasks that wait there. */
  waitingTasks(time) { return this.spansAt(this.backlog, time); }

  /** A map from cells to the number of these spans of time that hold there. */
  spansAt(spans, time) {
    const step = Math.min(Math.floor(time), this.steps), { since = [], until, cells } = spans ?? {}, counts = new Map();
    since.forEach((first, k) => {
      if (first <= step && step < until[k]) counts.set(cells[k], (counts.get(cells[k]) ?? 0) + 1);
    });
    return counts;
  }

  /** The picture of the prices that hold at a time. */
  pictureAt(time) { return this.frames.findLast(({ step }) => step <= time) ?? this.frames[0] ?? this.picture; }

  /** The [row, column] of each hotspot. */
  hotspotsAt(time) {
    if (!this.hotspots) return [];
    const { centres, count, every } = this.hotspots;
    const period = Math.min(Math.floor((this.first + Math.min(time, this.steps)) / every), centres.length / count - 1);
    return Array.from(centres.subarray(period * count, (period + 1) * count), (cell) => [this.grid.row(cell), this.grid.column(cell)]);
  }

  /** The cells of the agent's last announced route, less the part that it has put behind it. */
  announcedAhead(time, agent) {
    const route = this.routes[agent]?.findLast(({ step }) => step <= time);
    if (!route) return [];
    const cells = [this.cell(route.step, agent)];
    for (const move of route.moves) cells.push(this.grid.next(cells.at(-1), move));
    const visited = new Set(this.walkOf(agent, route.step, Math.min(Math.floor(time), this.steps)));
    return cells.slice(cells.findLastIndex((cell) => visited.has(cell)));
  }
}

export async function unpack(text) {
  const data = await unpackAll(JSON.parse(text)), grid = new Grid(data);
  return { ...data, grid, scenes: data.scenes.map((one) => new Scene(one, grid, data)) };
}
