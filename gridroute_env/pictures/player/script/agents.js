// The agents, their goals and their arrivals, as in pictures/drawing/agents.py.

import { CrowdPen, isCrowded } from "./crowd.js";
import { STEPS } from "./grid.js";
import { sized } from "./marks.js";

export function drawGoals(pen, view, time) {
  const { scene, marks, style, selected } = view, radius = view.radius * (scene.few ? style.GOAL.few : style.GOAL.many);
  const hidden = scene.swarm || (view.radius < style.GOAL.shown_from && !scene.few);
  for (let agent = 0; agent < scene.agents; agent++) {
    if ((hidden && agent !== selected) || scene.act(time, agent).state === style.IDLE) continue;
    const at = view.placeCell(scene.goal(time, agent));
    if (view.sees(...at)) marks.goal(agent, agent === selected ? Math.max(radius, style.RADIUS.selected) : radius)(pen, ...at);
  }
}

/** The tasks that are released and not picked up. */
export function drawWaitingTasks(pen, view, time) {
  const { TASK } = view.style, half = sized(view.radius, ...TASK.size), aside = TASK.aside * view.radius;
  for (const [cell, tasks] of view.scene.waitingTasks(time)) {
    const [x, y] = view.placeCell(cell);
    if (view.sees(x, y)) view.marks.task(half, tasks)(pen, x + aside, y + aside);
  }
}

/** The cells that an incident has closed, or on which it has stopped a robot. */
export function drawShutCells(pen, view, time) {
  for (const [cell] of view.scene.spansAt(view.scene.incidents?.shut, time)) {
    const at = view.placeCell(cell);
    if (view.sees(...at, view.scale)) view.marks.shut(view.scale / 2)(pen, ...at);
  }
}

/** A sign on each robot that has broken down. */
export function drawBreakdowns(pen, view, time) {
  const { BROKEN } = view.style, aside = BROKEN.corner * view.radius;
  for (const [cell] of view.scene.spansAt(view.scene.incidents?.broken, time)) {
    const [x, y] = view.placeCell(cell);
    view.marks.sign("broken", sized(view.radius, ...BROKEN.size))(pen, x + aside, y - aside);
  }
}

/** A function (pen, x, y, agent, state) for robots that are coloured by how they fare. */
function crowdMark(view, time) {
  const { scene, marks, style, theme, radius, selected } = view;
  const shades = theme.states.map((colour) => marks.tint(colour, selected === null ? 1 : style.CROWD.faded));
  const sprites = shades.map(() => []); // Looking one up by its name would cost more than drawing it.
  return (pen, x, y, agent, state) => {
    const angle = scene.headings ? marks.angle(scene.facing(time, agent)) : 0;
    sprites[state][angle] ??= scene.headings ? marks.drop(shades[state], radius, angle) : marks.dot(shades[state], radius);
    sprites[state][angle](pen, x, y);
  };
}

/** The same, for agents that are coloured by who they are. */
function namedMark(view, time) {
  const { scene, marks, style, theme, radius, selected } = view;
  return (pen, x, y, agent, state) => {
    const ringed = scene.fleet && state !== style.MOVING && state !== style.DELAYED;
    if (ringed) marks.ring(theme.states[state], style.STATE_RING.radius * radius, style.STATE_RING.width * radius)(pen, x, y);
    if (scene.headings) marks.nose(radius, marks.angle(scene.facing(time, agent)))(pen, x, y);
    const home = scene.arrivals[agent] <= scene.steps && scene.arrivals[agent] + 0.5 < time;
    marks.agent(agent, radius, home || state === style.IDLE || selected !== null ? style.AGENT.pale : 1)(pen, x, y);
  };
}

/** All agents but the selected one. */
export function drawAgents(pen, view, time) {
  const { scene, selected } = view, mark = (scene.swarm ? crowdMark : namedMark)(view, time);
  const crowd = scene.swarm && isCrowded(pen, scene.agents) ? new CrowdPen(pen, view.ratio) : null;
  for (let agent = 0; agent < scene.agents; agent++) {
    const [row, column] = scene.at(time, agent), [x, y] = view.place(row, column);
    if (agent !== selected && view.sees(x, y)) mark(crowd ?? pen, x, y, agent, scene.act(time, agent).state);
  }
  crowd?.finish();
}

export function drawSelected(pen, view, time) {
  const { scene, marks, selected } = view;
  const at = view.place(...scene.at(time, selected)), size = Math.max(view.radius, view.style.RADIUS.selected);
  if (scene.headings) marks.nose(size, marks.angle(scene.facing(time, selected)))(pen, ...at);
  marks.agent(selected, size)(pen, ...at);
}

/** Who is delayed, and whose move is blocked, where there is room to say so. */
export function drawSigns(pen, view, time) {
  const { scene, marks, radius } = view, { HELD, JUMP, SIGN } = view.style;
  if (radius < (scene.swarm ? SIGN.in_crowd_from : SIGN.shown_from)) return;
  for (let agent = 0; agent < scene.agents; agent++) {
    const { doing } = scene.act(time, agent);
    if (doing < HELD || doing >= JUMP) continue;
    const [x, y] = view.place(...scene.at(time, agent));
    const [down, right] = doing === HELD ? [-SIGN.corner, SIGN.corner] : STEPS[doing - HELD].map((part) => SIGN.ahead * part);
    const sign = marks.sign(doing === HELD ? "delayed" : "blocked", sized(radius, ...SIGN.size));
    if (view.sees(x, y)) sign(pen, x + right * radius, y + down * radius);
  }
}

/** A ring that spreads and thins round each goal that has just been reached. */
export function drawArrivals(pen, view, time) {
  const { scene, marks, style, theme } = view, { ARRIVAL } = style, size = Math.max(view.radius, ARRIVAL.least);
  const latest = Math.min(Math.floor(time), scene.steps);
  for (let step = Math.max(latest - style.FLASH + 1, 1); step <= latest; step++) {
    const age = Math.round(ARRIVAL.phases * (time - step) / style.FLASH) / ARRIVAL.phases;
    if (age >= 1) continue;
    const ring = marks.ring(theme.flash, size * (ARRIVAL.radius + ARRIVAL.growth * age), ARRIVAL.width * size * (1 - age));
    for (let agent = 0; agent < scene.agents; agent++) {
      if (!scene.act(step - 1, agent).arrives) continue;
      const at = view.placeCell(scene.cell(step, agent));
      if (view.sees(...at)) ring(pen, ...at);
    }
  }
}
