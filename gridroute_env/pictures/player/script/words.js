// What the player says about a scene, an agent and a link.

import { rounded, whole } from "./dom.js";

const WAYS = ["", "up", "down", "left", "right"], ARROWS = " ↑↓←→", OPPOSITE = [0, 2, 1, 4, 3];
const HEADINGS = ["east", "south", "west", "north"], TURNS = { "-1": "left", 1: "right", 2: "round" };

const plain = (number) => rounded(number, 4);
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const pair = ({ axes }, row, column) => (axes === "(x, y)" ? `(${column}, ${row})` : `(${row}, ${column})`);
const named = (scene, cell) => pair(scene, scene.grid.row(cell), scene.grid.column(cell));
// A plan's cells are in the order of its file, which the first of a line spells out.
const axesOf = ({ axes }) => (axes ? `${axes} = ` : "");
const nameOf = (scene, agent) => scene.names[agent] ?? agent;
const kindOf = (scene) => (scene.fleet ? "robot" : "agent");

/** As pictures/scenes/clock.py writes it. */
function clockText({ clock, first }, step) {
  const seconds = Math.floor((clock.start ?? 0) + (clock.first + first + step) * clock.step_seconds + 1e-6);
  const two = (number) => String(Math.floor(number)).padStart(2, "0"), hours = Math.floor(seconds / 3600);
  const rest = `${two(seconds / 60 % 60)}:${two(seconds % 60)}`;
  if (clock.start === null) return `${hours}:${rest}`;
  return `${hours < 24 ? "" : `day ${Math.floor(hours / 24) + 1}, `}${two(hours % 24)}:${rest}`;
}

/** [words, kind] for each count beside the title. */
export function counters(scene, time, layers) {
  const crashes = scene.crashTotals[scene.halfStep(time)], found = [];
  const missteps = scene.earlierMissteps + scene.missteps.filter(([step]) => step <= time + 0.5).length;
  if (layers.has("collisions") && !scene.updates.length) {
    if (missteps) found.push([counted(missteps, "illegal move"), "bad"]);
    if (crashes || !scene.fleet) found.push([counted(crashes, "collision"), crashes ? "bad" : "none"]);
  }
  const step = Math.min(Math.floor(time), scene.steps);
  if (scene.fleet && !(scene.clock && scene.backlog)) found.push([counted(scene.reached[step], "goal"), ""]);
  if (scene.backlog) {
    const tasks = [...scene.waitingTasks(time).values()].reduce((sum, number) => sum + number, 0);
    found.push([`${whole(tasks)} waiting`, ""]);
  }
  if (scene.clock) found.push([clockText(scene, step), ""]);
  return found;
}

function activity(scene, time, agent) {
  if (scene.arrivals[agent] <= Math.min(time, scene.steps)) return "has arrived";
  if (time >= scene.steps) return "ends here";
  const { doing, state, turn } = scene.act(time, agent), { HELD, JUMP, PUSHED, WORKING } = scene.style;
  if (state === WORKING) return "is at work";
  if (turn && !doing) return `turns ${TURNS[turn]}`;
  if (state === PUSHED) return `is pushed ${WAYS[doing]}`;
  if (doing === JUMP) return "jumps";
  if (doing > HELD) return `is blocked going ${WAYS[doing - HELD]}`;
  return doing === HELD ? "is delayed" : doing ? `moves ${WAYS[doing]}` : "waits";
}

export function aboutAgent(scene, time, agent) {
  const here = axesOf(scene) + named(scene, scene.cell(Math.floor(time), agent));
  const goal = named(scene, scene.goal(time, agent));
  const facing = scene.headings ? ` facing ${HEADINGS[scene.facing(Math.floor(time), agent)]}` : "";
  const unknown = scene.announced && agent >= scene.announced.robots;
  const routes = unknown ? `; only robots below ${whole(scene.announced.robots)} have their routes here` : "";
  const who = `${kindOf(scene)} ${nameOf(scene, agent)} at ${here}${facing}`;
  if (scene.act(time, agent).state === scene.style.IDLE) return `${who} is idle`;
  return `${who} ${activity(scene, time, agent)}; goal ${goal}${routes}`;
}

export function aboutCollision(scene, time, [row, column], agents) {
  const who = `${kindOf(scene)}s ${agents.map((agent) => nameOf(scene, agent)).join(" and ")}`;
  const [one, other] = [Math.floor, Math.ceil].map((round) => pair(scene, round(row), round(column)));
  const what = one === other ? `collide at ${axesOf(scene)}${one}` : `swap cells, ${axesOf(scene)}${one} and ${other}`;
  return `Step ${scene.first + Math.ceil(time)}: ${who} ${what}.`;
}

/** The link nearest to a place and the one against it or, for the `wholeCell`, all links out of it. Each has its name. */
function linksAt(scene, row, column, wholeCell) {
  const { grid } = scene, cell = grid.cell(Math.round(row), Math.round(column));
  const down = row - Math.round(row), right = column - Math.round(column), nearness = [0, -down, down, -right, right];
  const actions = [1, 2, 3, 4].filter((k) => grid.link(cell, k) >= 0).sort((a, b) => nearness[b] - nearness[a]);
  const bothWays = (action) => [[cell, action], [grid.next(cell, action), OPPOSITE[action]]];
  const links = wholeCell ? actions.map((action) => [cell, action]) : actions.slice(0, 1).flatMap(bothWays);
  return links.map(([tail, move]) => ({
    link: grid.link(tail, move),
    way: `${ARROWS[move]} ${axesOf(scene)}${named(scene, tail)} to ${named(scene, grid.next(tail, move))}`,
  }));
}

/** Lines about b, C x and their sum on the links at a place. */
export function aboutCosts({ scene }, row, column, wholeCell, panels) {
  return linksAt(scene, row, column, wholeCell).map(({ link, way }) => {
    const [price, added, sum] = panels.map(({ values }) => rounded(values[link], 3));
    return `${way}: b ${price}, C x ${added}, sum ${sum}`;
  });
}

/** The cursor stands on walls too, and must say where it is. */
export function orWhere(lines, scene, [row, column]) {
  if (lines.length) return lines;
  return [`${axesOf(scene)}${pair(scene, row, column)}: ${scene.grid.cell(row, column) < 0 ? "wall" : "no link"}`];
}

function aboutLink({ scene, picture, selected: agent }, { link, way }) {
  const links = scene.prices.length;
  if (scene.closed[link]) return `${way}: forbidden`;
  const change = scene.changes[link], load = scene.load[link];
  let price = plain(scene.prices[link]);
  if (picture.prices) {
    const { low, spacing, levels } = picture.prices;
    price = `about ${rounded(low * Math.exp(spacing * levels[link]), 2)} now`;
  } else if (scene.frames.length) {
    price = `${rounded(scene.prices[link], 2)} on average`;
  } else if (agent !== null && scene.ownPrices.length) {
    price = `${plain(scene.ownPrices[agent * links + link])} for agent ${agent}`;
  } else if (Math.abs(change) > 1e-9 * Math.abs(scene.prices[link])) {
    const kind = `${change > 0 ? "toll" : "discount"} ${plain(Math.abs(change))}`;
    price += ` (${kind}${scene.personal ? " for some agent" : ""})`;
  }
  const traffic = `traffic ${Number(load.toPrecision(2))}${scene.fleet ? " a step" : ""}`;
  if (!scene.priced) return `${way}: ${load ? traffic : "no traffic"}`;
  return `${way}: price ${price}${load ? `, ${traffic}` : ""}`;
}

/** Lines about the links at a place, and about the cell there. */
export function aboutPlace(view, row, column, wholeCell = false) {
  const { scene } = view, { grid } = scene, cell = grid.cell(Math.round(row), Math.round(column));
  if (cell < 0) return [];
  const lines = linksAt(scene, row, column, wholeCell).map((link) => aboutLink(view, link));
  const node = grid.nodes[cell], here = axesOf(scene) + named(scene, cell), live = scene.frames.length > 0, waits = [];
  if (scene.waitPrices.length) waits.push(`${live ? "fixed " : ""}price ${plain(scene.waitPrices[node])}`);
  const share = `${Number((100 * scene.waits[node]).toPrecision(2))}% of the time`;
  if (scene.waits[node]) waits.push(scene.headings ? `${share}, with turning` : share);
  if (waits.length) lines.push(`waiting at ${here}: ${waits.join(", ")}`);
  if (scene.turnPrices.length) lines.push(`turning at ${here}: price ${plain(scene.turnPrices[node])}`);
  const stops = scene.stops.filter(({ cells }) => cells.includes(cell)).map(({ name }) => name);
  if (stops.length) lines.push(`${here}: ${stops.join(", ")}`);
  return live ? [...lines, "prices in units of the median fixed price"] : lines;
}
