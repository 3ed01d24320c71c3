// What the player says about a scene, an agent and a link.

import { HELD, JUMP } from "./recording.js";

const WAYS = ["", "up", "down", "left", "right"], ARROWS = " ↑↓←→", OPPOSITE = [0, 2, 1, 4, 3];

export const whole = (number) => number.toLocaleString("en-US");
const plain = (number) => String(Number(number.toPrecision(4))).replace("-", "−");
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
  const doing = scene.doing(time, agent);
  if (doing === JUMP) return "jumps";
  if (doing > HELD) return `is blocked going ${WAYS[doing - HELD]}`;
  return doing === HELD ? "is delayed" : doing ? `moves ${WAYS[doing]}` : "waits";
}

export function aboutAgent(scene, time, agent) {
  const here = named(scene.grid, scene.cell(Math.floor(time), agent));
  const goal = named(scene.grid, scene.goal(time, agent));
  return `agent ${agent} at ${here} ${activity(scene, time, agent)}; goal ${goal}`;
}

function aboutLink(scene, cell, action, agent) {
  const { grid } = scene, link = grid.link(cell, action), links = scene.prices.length;
  const way = `${ARROWS[action]} ${named(grid, cell)} to ${named(grid, grid.next(cell, action))}`;
  if (scene.closed[link]) return `${way}: forbidden`;
  const change = scene.changes[link], load = scene.load[link];
  let price = plain(scene.prices[link]);
  if (agent !== null && scene.ownPrices.length) {
    price = `${plain(scene.ownPrices[agent * links + link])} for agent ${agent}`;
  } else if (Math.abs(change) > 1e-9 * Math.abs(scene.prices[link])) {
    const kind = `${change > 0 ? "toll" : "discount"} ${plain(Math.abs(change))}`;
    price += ` (${kind}${scene.personal ? " for some agent" : ""})`;
  }
  const traffic = load ? `, traffic ${Number(load.toPrecision(2))}${scene.fleet ? " a step" : ""}` : "";
  return `${way}: price ${price}${traffic}`;
}

/** Lines about the link nearest to a place, both ways, and about the cell there. */
export function aboutPlace(scene, row, column, agent) {
  const { grid } = scene, cell = grid.cell(Math.round(row), Math.round(column));
  if (cell < 0) return [];
  const down = row - Math.round(row), right = column - Math.round(column), lines = [];
  const nearness = [0, -down, down, -right, right], node = grid.nodes[cell];
  const [action] = [1, 2, 3, 4].filter((k) => grid.next(cell, k) >= 0).sort((a, b) => nearness[b] - nearness[a]);
  if (action) {
    lines.push(aboutLink(scene, cell, action, agent));
    lines.push(aboutLink(scene, grid.next(cell, action), OPPOSITE[action], agent));
  }
  const waits = [];
  if (scene.waitPrices.length) waits.push(`price ${plain(scene.waitPrices[node])}`);
  if (scene.waits[node]) waits.push(`${Number((100 * scene.waits[node]).toPrecision(2))}% of the time`);
  return waits.length ? [...lines, `waiting at ${named(grid, cell)}: ${waits.join(", ")}`] : lines;
}
