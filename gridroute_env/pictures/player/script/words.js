// What the player says about a scene, an agent and a link.

import { rounded, whole } from "./dom.js";

const WAYS = ["", "up", "down", "left", "right"], ARROWS = " ↑↓←→", OPPOSITE = [0, 2, 1, 4, 3];
const HEADINGS = ["east", "south", "west", "north"], TURNS = { "-1": "left", 1: "right", 2: "round" };

const plain = (number) => rounded(number, 4);
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const named = (grid, cell) => `(${grid.row(cell)}, ${grid.column(cell)})`;

/** [words, kind] for each count beside the title. */
export function counters(scene, time, layers) {
  const crashes = scene.crashTotals[scene.halfStep(time)], found = [];
  const missteps = scene.earlierMissteps + scene.missteps.filter(([step]) => step <= time + 0.5).length;
  if (layers.has("collisions")) {
    if (missteps) found.push([counted(missteps, "illegal move"), "bad"]);
    if (crashes || !scene.fleet) found.push([counted(crashes, "collision"), crashes ? "bad" : "none"]);
  }
  if (scene.fleet) found.push([counted(scene.reached[Math.min(Math.floor(time), scene.steps)], "goal"), ""]);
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
  const here = named(scene.grid, scene.cell(Math.floor(time), agent));
  const goal = named(scene.grid, scene.goal(time, agent));
  const facing = scene.headings ? ` facing ${HEADINGS[scene.facing(Math.floor(time), agent)]}` : "";
  const unknown = scene.announced && agent >= scene.announced.robots;
  const routes = unknown ? `; only robots below ${whole(scene.announced.robots)} have their routes here` : "";
  const who = `${scene.fleet ? "robot" : "agent"} ${agent} at ${here}${facing}`;
  return `${who} ${activity(scene, time, agent)}; goal ${goal}${routes}`;
}

/** The link nearest to a place and the one against it, each with its name. */
function linksAt(grid, row, column) {
  const cell = grid.cell(Math.round(row), Math.round(column));
  const down = row - Math.round(row), right = column - Math.round(column), nearness = [0, -down, down, -right, right];
  const [action] = [1, 2, 3, 4].filter((k) => grid.link(cell, k) >= 0).sort((a, b) => nearness[b] - nearness[a]);
  if (!action) return [];
  return [[cell, action], [grid.next(cell, action), OPPOSITE[action]]].map(([tail, move]) => ({
    link: grid.link(tail, move),
    way: `${ARROWS[move]} ${named(grid, tail)} to ${named(grid, grid.next(tail, move))}`,
  }));
}

/** Lines about b, C x and their sum on the link nearest to a place. */
export function aboutCosts(grid, row, column, panels) {
  return linksAt(grid, row, column).map(({ link, way }) => {
    const [price, added, sum] = panels.map(({ values }) => rounded(values[link], 3));
    return `${way}: b ${price}, C x ${added}, sum ${sum}`;
  });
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
  const traffic = load ? `, traffic ${Number(load.toPrecision(2))}${scene.fleet ? " a step" : ""}` : "";
  return `${way}: price ${price}${traffic}`;
}

/** Lines about the link nearest to a place, both ways, and about the cell there. */
export function aboutPlace(view, row, column) {
  const { scene } = view, { grid } = scene, cell = grid.cell(Math.round(row), Math.round(column));
  if (cell < 0) return [];
  const lines = linksAt(grid, row, column).map((link) => aboutLink(view, link)), node = grid.nodes[cell];
  const waits = [];
  if (scene.waitPrices.length) waits.push(`price ${plain(scene.waitPrices[node])}`);
  const share = `${Number((100 * scene.waits[node]).toPrecision(2))}% of the time`;
  if (scene.waits[node]) waits.push(scene.headings ? `${share}, with turning` : share);
  if (waits.length) lines.push(`waiting at ${named(grid, cell)}: ${waits.join(", ")}`);
  if (scene.turnPrices.length) lines.push(`turning at ${named(grid, cell)}: price ${plain(scene.turnPrices[node])}`);
  const stops = scene.stops.filter(({ cells }) => cells.includes(cell)).map(({ name }) => name);
  return stops.length ? [...lines, `${named(grid, cell)}: ${stops.join(", ")}`] : lines;
}
