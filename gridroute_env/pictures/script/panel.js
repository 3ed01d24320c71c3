// One scene on two canvases, as in pictures/panel.py: what stands still, and what moves.

import { drawGround, drawLanes } from "./ground.js";
import { clamp, interpolate, stroke, tint } from "./marks.js";
import { HELD, JUMP, STEPS } from "./recording.js";

const LANE = 0.17, FRESH = 0.6, MOST_TRAILS = 1500;
const SLOW = 16, REST = 150; // milliseconds

/** A scene in a box of `width` by `height`, with `scale` pixels to a cell and `centre` central. */
export class View {
  constructor(fields) {
    Object.assign(this, fields);
    const { scene, scale } = this, share = interpolate(scale, [8, 30, 120], [0.5, 0.36, 0.2]);
    this.least = clamp(0.06 * scale * Math.sqrt(scene.grid.free.length / scene.agents), 2.5, 8);
    this.radius = scene.swarm
      ? Math.round(4 * Math.max(Math.min(share, 0.4) * scale, 0.4 * this.least)) / 4
      : Math.round(2 * Math.max(share * scale, this.least)) / 2;
    this.left = this.width / 2 - this.centre[1] * scale;
    this.top = this.height / 2 - this.centre[0] * scale;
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

  sees(x, y, beyond = 0) {
    const edge = beyond + 2 * this.scale + 10;
    return x > -edge && x < this.width + edge && y > -edge && y < this.height + edge;
  }
}

/** A walk over cells, moved to the right-hand side of its links. */
function keptRight(view, walk, agent) {
  const { grid, agents } = view.scene, lanes = Math.min(agents, 6);
  const offset = LANE + (lanes < 5 ? 0.035 : 0.05) * (agent % lanes - (lanes - 1) / 2);
  const cells = walk.filter((cell, k) => cell !== walk[k - 1]).map((cell) => [grid.row(cell), grid.column(cell)]);
  if (cells.length < 2) return [];
  const rightOf = (k) => [Math.sign(cells[k + 1][1] - cells[k][1]), Math.sign(cells[k][0] - cells[k + 1][0])];
  return cells.map(([row, column], k) => {
    const before = rightOf(Math.max(k - 1, 0)), after = rightOf(Math.min(k, cells.length - 2));
    const far = offset / Math.max(1 + before[0] * after[0] + before[1] * after[1], 1);
    return view.place(row + far * (before[0] + after[0]), column + far * (before[1] + after[1]));
  });
}

const walkOf = (scene, agent, first = 0, last = scene.steps) =>
  Array.from({ length: last - first + 1 }, (_, k) => scene.cell(first + k, agent));

function drawRoutes(pen, view, time) {
  const { scene, marks, style, scale } = view;
  const width = clamp(0.055 * scale, scene.few ? 1.6 : view.least / 4, 5);
  const faded = view.selected !== null ? 0.3 : scene.few ? 1 : 0.75;
  const step = Math.min(Math.floor(time), scene.steps);
  for (let agent = 0, drawn = 0; agent < scene.agents; agent++) {
    if (!scene.trails) {
      stroke(pen, keptRight(view, walkOf(scene, agent), agent), tint(marks.colour(agent), faded), width);
      continue;
    }
    const here = view.place(...scene.at(time, agent));
    if (!view.sees(...here, style.TRAIL * scale) || drawn++ >= MOST_TRAILS) continue;
    const trail = walkOf(scene, agent, Math.max(step - style.TRAIL, 0), step).map((cell) => view.placeCell(cell));
    stroke(pen, [...trail, here], tint(scene.swarm ? style.MOVING : marks.colour(agent), 0.6 * faded), width);
  }
}

function drawDesired(pen, view) {
  const { scene, marks } = view, radius = clamp(0.035 * view.scale, 1.5, 4.5);
  pen.setLineDash([0, 4.5 * radius]);
  scene.desired.forEach((moves, agent) => {
    if (!moves || ![null, agent].includes(view.selected)) return;
    const walk = [scene.origins[agent]];
    for (const letter of moves) walk.push(scene.grid.next(walk.at(-1), " UDLR".indexOf(letter)));
    stroke(pen, keptRight(view, walk, agent), marks.colour(agent), 2 * radius);
  });
  pen.setLineDash([]);
}

function drawGoals(pen, view, time) {
  const { scene, marks, selected } = view, radius = view.radius * (scene.few ? 1.35 : 0.85);
  const hidden = scene.swarm || (view.radius < 3 && !scene.few);
  for (let agent = 0; agent < scene.agents; agent++) {
    if (hidden && agent !== selected) continue;
    const at = view.placeCell(scene.goal(time, agent));
    if (view.sees(...at)) marks.goal(agent, agent === selected ? Math.max(radius, 7) : radius)(pen, ...at);
  }
}

function drawStill(pen, view) {
  const { scene, layers, selected } = view;
  drawGround(pen, view);
  if (layers.has("routes") && !scene.trails) drawRoutes(pen, view, 0);
  if (layers.has("prices")) drawLanes(pen, view);
  if (layers.has("desired routes")) drawDesired(pen, view);
  if (scene.fleet || !layers.has("agents")) return;
  if (selected !== null) {
    const route = keptRight(view, walkOf(scene, selected), selected);
    stroke(pen, route, view.marks.colour(selected), clamp(0.09 * view.scale, 2.5, 7));
  }
  drawGoals(pen, view, 0);
}

function drawErrand(pen, view, time) {
  const { scene, selected } = view, step = Math.min(Math.floor(time), scene.steps);
  if (selected !== null) {
    const ahead = walkOf(scene, selected, step).slice(1), end = ahead.indexOf(scene.goal(time, selected));
    const way = (end < 0 ? ahead : ahead.slice(0, end + 1)).map((cell) => view.placeCell(cell));
    const here = view.place(...scene.at(time, selected));
    stroke(pen, [here, ...way], view.marks.colour(selected), clamp(0.14 * view.scale, 2.5, 7));
  }
  drawGoals(pen, view, time);
}

function drawAgents(pen, view, time) {
  const { scene, marks, style, radius, selected } = view, signs = [];
  const [moving, waiting, delayed] = [style.MOVING, style.WAITING, style.DELAYED].map((colour) =>
    marks.dot(tint(colour, selected === null ? 1 : 0.55), radius));
  for (let agent = 0; agent < scene.agents; agent++) {
    const [x, y] = view.place(...scene.at(time, agent)), doing = scene.doing(time, agent);
    if (!view.sees(x, y)) continue;
    const stopped = doing >= HELD && doing < JUMP;
    if (stopped && radius >= (scene.swarm ? 9 : 4)) signs.push([x, y, doing]);
    if (agent === selected) continue;
    if (scene.swarm) (doing === HELD ? delayed : stopped || !doing ? waiting : moving)(pen, x, y);
    else {
      const home = scene.arrivals[agent] <= scene.steps && scene.arrivals[agent] + 0.5 < time;
      marks.agent(agent, radius, home || selected !== null ? 0.45 : 1)(pen, x, y);
    }
  }
  if (selected !== null) marks.agent(selected, Math.max(radius, 7))(pen, ...view.place(...scene.at(time, selected)));
  for (const [x, y, doing] of signs) {
    const [down, right] = doing === HELD ? [-0.8, 0.8] : STEPS[doing - HELD].map((part) => 1.1 * part);
    const sign = marks.sign(doing === HELD ? "delayed" : "blocked", Math.max(0.45 * radius, 3.5));
    sign(pen, x + right * radius, y + down * radius);
  }
}

function tally(scene, first, last, counts = new Map()) {
  for (let k = first; k < last; k++) {
    counts.set(scene.crashPlaces[k], (counts.get(scene.crashPlaces[k]) ?? 0) + scene.crashPairs[k]);
  }
  return counts;
}

function drawCrashes(pen, view, counts, radius) {
  const width = 2 * view.scene.grid.columns, plain = view.marks.crash(radius);
  for (const [place, times] of counts) {
    const at = view.place(Math.floor(place / width) / 2, place % width / 2);
    if (view.sees(...at)) (radius < 9 ? plain : view.marks.crash(radius, times))(pen, ...at);
  }
}

function drawMissteps(pen, view, time) {
  const { scene, marks } = view, size = Math.max(0.8 * view.radius, 6);
  for (const [step, agent, walled] of scene.missteps) {
    if (step > time + 0.5) break;
    const tail = view.placeCell(scene.cell(step - 1, agent)), head = view.placeCell(scene.cell(step, agent));
    if (walled) marks.sign("wall", size)(pen, ...head);
    else {
      stroke(pen, [tail, head], view.style.CRASH, size / 3, "butt");
      marks.sign("jump", size)(pen, (tail[0] + head[0]) / 2, (tail[1] + head[1]) / 2);
    }
  }
}

function cleared(canvas, { width, height, ratio }) {
  const size = { width: Math.round(width * ratio), height: Math.round(height * ratio) };
  if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  return pen;
}

export class Panel {
  constructor(scene, still, moving) {
    Object.assign(this, { scene, still, moving, cost: 0, movedAt: 0, past: { until: 0, counts: new Map() } });
  }

  /** Returns whether the picture is a rough one, which needs drawing again. */
  draw(view, time) {
    if (String([view.scale, view.centre]) !== String([this.view?.scale, this.view?.centre])) {
      this.movedAt = performance.now();
    }
    this.view = view;
    const rough = this.drawStill(view);
    this.drawMoving(cleared(this.moving, view), view, time);
    return rough;
  }

  /** Where the map is slow to draw, stretch the last picture until the view comes to rest. */
  drawStill(view) {
    const key = String([view.width, view.height, view.ratio, view.selected, ...view.layers]);
    const old = this.drawn?.view, started = performance.now();
    if (key === this.drawn?.key) {
      const factor = view.scale / old.scale, x = view.left - factor * old.left, y = view.top - factor * old.top;
      this.still.style.transform = `translate(${x}px, ${y}px) scale(${factor})`;
      if (factor === 1 && !x && !y) return false;
      if (this.cost > SLOW && started - this.movedAt < REST && started - this.drawn.at < 10 * this.cost) return true;
    }
    drawStill(cleared(this.still, view), view);
    this.still.style.transform = "";
    this.drawn = { key, view, at: performance.now() };
    this.cost = this.drawn.at - started;
    return false;
  }

  drawMoving(pen, view, time) {
    const { scene, layers, radius } = view, marked = layers.has("collisions");
    const old = scene.crashesUntil(time - FRESH);
    if (layers.has("routes") && scene.trails) drawRoutes(pen, view, time);
    if (marked && !scene.fleet) {
      const { until, counts } = old < this.past.until ? { until: 0 } : this.past;
      this.past = { until: old, counts: tally(scene, until, old, counts) };
      drawCrashes(pen, view, this.past.counts, Math.max(0.9 * radius, Math.min(3.5, 1.2 * view.scale)));
    }
    if (layers.has("agents")) {
      if (scene.fleet) drawErrand(pen, view, time);
      drawAgents(pen, view, time);
    }
    if (marked) {
      drawCrashes(pen, view, tally(scene, old, scene.crashesUntil(time)), Math.max(1.5 * radius, 4));
      drawMissteps(pen, view, time);
    }
  }

  /** The agent at a pixel, or null. */
  agentAt(x, y, time, reach) {
    let found = null, nearest = Math.max(1.2 * this.view.radius, reach);
    for (let agent = 0; agent < this.scene.agents; agent++) {
      const at = this.view.place(...this.scene.at(time, agent)), distance = Math.hypot(at[0] - x, at[1] - y);
      if (distance <= nearest) [found, nearest] = [agent, distance];
    }
    return found;
  }
}
