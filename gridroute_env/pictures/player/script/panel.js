// One scene on two canvases, as in pictures/drawing/panel.py: what stands still, and what moves.

import {
  drawAgents, drawArrivals, drawBreakdowns, drawGoals, drawSelected, drawShutCells, drawSigns, drawWaitingTasks,
} from "./agents.js";
import { cleared } from "./dom.js";
import { drawFlow, linkOnTrack } from "./flows.js";
import { drawGround, drawLanes } from "./ground.js";
import { css, sized, stroke } from "./marks.js";

const SLOW = 16, REST = 150; // milliseconds
const MARGIN = 120; // pixels of a zoomed map that are drawn beyond its box, for the camera to move into

/** A walk over cells on the agent's track: that of its flow, or else one on the right-hand side. */
function onTrack(view, walk, agent) {
  const { grid, agents } = view.scene, { TRACKS } = view.style, lanes = Math.min(agents, TRACKS.most);
  const offset = TRACKS.aside + (lanes < TRACKS.crowded ? TRACKS.gap : TRACKS.wider) * (agent % lanes - (lanes - 1) / 2);
  const moved = walk.filter((cell, k) => cell !== walk[k - 1]), cells = moved.map((cell) => [grid.row(cell), grid.column(cell)]);
  if (cells.length < 2) return [];
  if (view.scene.flows) return moved.slice(1).flatMap((cell, k) => linkOnTrack(view, agent, [moved[k], cell]).slice(k ? 1 : 0));
  const rightOf = (k) => [Math.sign(cells[k + 1][1] - cells[k][1]), Math.sign(cells[k][0] - cells[k + 1][0])];
  return cells.map(([row, column], k) => {
    const before = rightOf(Math.max(k - 1, 0)), after = rightOf(Math.min(k, cells.length - 2));
    const far = offset / Math.max(1 + before[0] * after[0] + before[1] * after[1], 1);
    return view.place(row + far * (before[0] + after[0]), column + far * (before[1] + after[1]));
  });
}

/** The agent's flow if the scene has that, and else its route, so many pixels wide. */
function drawWay(pen, view, agent, colour, width) {
  if (view.scene.flows) drawFlow(pen, view, agent, colour);
  else stroke(pen, onTrack(view, view.scene.walkOf(agent), agent), colour, width);
}

function drawRoutes(pen, view, time) {
  const { scene, marks, style, theme, scale } = view, { FADED, ROUTE } = style;
  const width = sized(scale, ROUTE.width, scene.few ? ROUTE.least : view.least / 4, ROUTE.most);
  const faded = view.selected !== null ? FADED.unselected : scene.few ? 1 : FADED.many;
  const step = Math.min(Math.floor(time), scene.steps);
  for (let agent = 0, drawn = 0; agent < scene.agents; agent++) {
    if (!scene.trails) {
      drawWay(pen, view, agent, marks.tint(marks.colour(agent), faded), width);
      continue;
    }
    const here = view.place(...scene.at(time, agent));
    if (!view.sees(...here, style.TRAIL * scale) || drawn++ >= style.MOST_TRAILS) continue;
    const trail = scene.walkOf(agent, Math.max(step - style.TRAIL, 0), step).map((cell) => view.placeCell(cell));
    const colour = scene.swarm ? theme.states[style.MOVING] : marks.colour(agent);
    stroke(pen, [...trail, here], marks.tint(colour, FADED.trail * faded), width);
  }
}

function drawDesired(pen, view) {
  const { scene, marks } = view;
  scene.desired.forEach((moves, agent) => {
    if (!moves || ![null, agent].includes(view.selected)) return;
    const walk = [scene.origins[agent]];
    for (const letter of moves) walk.push(scene.grid.next(walk.at(-1), " UDLR".indexOf(letter)));
    view.dots(pen, onTrack(view, walk, agent), marks.colour(agent));
  });
}

export function drawStill(pen, view) {
  const { scene, layers, selected } = view;
  drawGround(pen, view);
  if (layers.has("routes") && !scene.trails) drawRoutes(pen, view, 0);
  if (layers.has("prices")) drawLanes(pen, view);
  if (layers.has("desired routes")) drawDesired(pen, view);
  if (scene.fleet || !layers.has("agents")) return;
  if (selected !== null) {
    drawWay(pen, view, selected, view.marks.colour(selected), sized(view.scale, ...view.style.ROUTE.selected));
  }
  drawGoals(pen, view, 0);
}

/** A dotted circle round each, at one standard deviation. */
function drawHotspots(pen, view, time) {
  const { scene, marks, theme } = view;
  for (const [row, column] of scene.hotspotsAt(time)) {
    const { width } = scene.hotspots, outline = [...marks.shape(0), marks.shape(0)[0]];
    const circle = outline.map(([x, y]) => view.place(row + width * y, column + width * x));
    view.dots(pen, circle, theme.hotspot, true);
  }
}

/** The way that the selected robot will take to its goal, and the one that it announced. */
function drawTask(pen, view, time) {
  const { scene, selected, scale } = view, placed = (cells) => cells.map((cell) => view.placeCell(cell));
  const step = Math.min(Math.floor(time), scene.steps);
  let last = step;
  while (last < scene.steps && !scene.act(last++, selected).arrives);
  const way = [view.place(...scene.at(time, selected)), ...placed(scene.walkOf(selected, step, last).slice(1))];
  stroke(pen, way, view.marks.colour(selected), sized(scale, ...view.style.ROUTE.errand));
  // Drawn from the goal, the dots stand still while the route shrinks.
  view.dots(pen, placed(scene.announcedAhead(time, selected)).reverse(), view.theme.ink, true);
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
    if (view.sees(...at)) (radius < view.style.CRASH.label_from ? plain : view.marks.crash(radius, times))(pen, ...at);
  }
}

/** A ring round the fault that the player has gone to. */
function drawFault(pen, view, { place }) {
  const [x, y] = view.place(...place), radius = Math.max(Math.min(view.scale, 3 * view.radius), 14);
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: css(view.theme.crash), lineWidth: 2.5 });
  pen.stroke();
}

function drawMissteps(pen, view, time) {
  const { scene, marks } = view, { MISSTEP } = view.style, size = sized(view.radius, ...MISSTEP.size);
  for (const [step, agent, walled] of scene.missteps) {
    if (step > time + 0.5) break;
    const tail = view.placeCell(scene.cell(Math.max(step - 1, 0), agent)), head = view.placeCell(scene.cell(step, agent));
    if (walled) marks.sign("wall", size)(pen, ...head);
    else {
      stroke(pen, [tail, head], view.theme.crash, size / MISSTEP.line_part, "butt");
      marks.sign("jump", size)(pen, (tail[0] + head[0]) / 2, (tail[1] + head[1]) / 2);
    }
  }
}

/** Whether `old`, stretched by `factor` and moved to (x, y), covers all of the map in `view`. */
function covers(old, view, factor, x, y) {
  const { rows, columns } = view.scene.grid;
  const [left, top] = view.place(-0.5, -0.5), [right, bottom] = view.place(rows - 0.5, columns - 0.5);
  return x <= Math.max(left, 0) && x + factor * old.width >= Math.min(right, view.width)
    && y <= Math.max(top, 0) && y + factor * old.height >= Math.min(bottom, view.height);
}

export class Panel {
  constructor(scene, still, moving) {
    Object.assign(this, { scene, still, moving, cost: 0, zoomedAt: 0, past: { until: 0, counts: new Map() } });
  }

  /** Returns whether the picture is a rough one, which needs drawing again. */
  draw(view, time) {
    if (view.scale !== this.view?.scale) this.zoomedAt = performance.now();
    this.view = view;
    const rough = this.drawStill(view);
    this.drawMoving(cleared(this.moving, view), view, time);
    return rough;
  }

  /**
   * The last picture is moved along for as long as it covers the map in sight. Where the map is
   * slow to draw, it is also stretched until the zoom comes to rest.
   */
  drawStill(view) {
    const key = String([view.width, view.height, view.selected, ...view.layers]);
    const old = this.drawn?.view, started = performance.now();
    if (key === this.drawn?.key && view.marks === old.marks && view.picture === old.picture) {
      const factor = view.scale / old.scale, x = view.left - factor * old.left, y = view.top - factor * old.top;
      const hurried = this.cost > SLOW && started - this.zoomedAt < REST;
      if ((factor === 1 || hurried) && covers(old, view, factor, x, y)) {
        this.moveStill(x, y, factor, view.ratio);
        return factor !== 1;
      }
    }
    const margin = view.zoomed ? MARGIN : 0, wide = view.widened(margin);
    drawStill(cleared(this.still, wide), wide);
    this.moveStill(-margin, -margin, 1, view.ratio);
    this.drawn = { key, view: wide };
    this.cost = performance.now() - started;
    return false;
  }

  /** By whole pixels of the screen, which keeps the lines sharp. */
  moveStill(x, y, factor, ratio) {
    const snap = (place) => Math.round(place * ratio) / ratio;
    this.still.style.transform = `translate(${snap(x)}px, ${snap(y)}px) scale(${factor})`;
  }

  drawMoving(pen, view, time) {
    const { scene, layers, radius } = view, { FRESH_CRASH, OLD_CRASH } = view.style, marked = layers.has("collisions");
    const old = scene.crashesUntil(time - FRESH_CRASH.steps);
    if (layers.has("routes") && scene.trails) drawRoutes(pen, view, time);
    if (marked && !scene.fleet) {
      const { until, counts } = old < this.past.until ? { until: 0 } : this.past;
      this.past = { until: old, counts: tally(scene, until, old, counts) };
      drawCrashes(pen, view, this.past.counts, sized(radius, OLD_CRASH.size, sized(view.scale, ...OLD_CRASH.least)));
    }
    if (layers.has("agents")) {
      drawShutCells(pen, view, time);
      if (scene.swarm) drawAgents(pen, view, time); // A crowd would hide the lines that run under it.
      drawHotspots(pen, view, time);
      if (scene.fleet && view.selected !== null) drawTask(pen, view, time);
      if (scene.fleet) drawGoals(pen, view, time);
      drawWaitingTasks(pen, view, time);
      if (!scene.swarm) drawAgents(pen, view, time);
      if (view.selected !== null) drawSelected(pen, view, time);
      drawSigns(pen, view, time);
      drawBreakdowns(pen, view, time);
      if (scene.fleet) drawArrivals(pen, view, time);
    }
    if (marked) {
      drawCrashes(pen, view, tally(scene, old, scene.crashesUntil(time)), sized(radius, ...FRESH_CRASH.size));
      drawMissteps(pen, view, time);
      if (view.fault) drawFault(pen, view, view.fault);
    }
  }

  /** The pixels round an agent's centre that are its own. */
  get reach() { return 1.2 * this.view.radius; }

  /** The nearest agent within `reach` of a pixel, or null. */
  agentAt(x, y, time, reach) {
    let found = null, nearest = reach;
    for (let agent = 0; agent < this.scene.agents; agent++) {
      const at = this.view.place(...this.scene.at(time, agent)), distance = Math.hypot(at[0] - x, at[1] - y);
      if (distance <= nearest) [found, nearest] = [agent, distance];
    }
    return found;
  }
}
