// One agent's link costs taken apart, as in pictures/scenes/breakdown.py: b, C x, their sum, and the causes.

import { make } from "./dom.js";
import { drawFlow } from "./flows.js";
import { drawGround } from "./ground.js";
import { fill, sized, stroke, write } from "./marks.js";
import { Sheet } from "./sheet.js";
import { aboutCosts } from "./words.js";

const ABOUT = "An agent chooses by its marginal cost on each link: the price b plus C x, which the flows x of all agents add. "
  + "Each link is an arrow on its right-hand side, coloured by its change from the starting price.";

function drawLinkCosts(pen, view, { values, shares, agents }, { shown, decimals }) {
  const { scene, marks, style, theme, scale } = view, [chosen] = agents, notable = [];
  const { BREAKDOWN, COST_LABEL } = style;
  drawGround(pen, view);
  view.eachLink((link, at) => shown[link] && notable.push([link, at]));
  for (const [link, at] of notable) {
    fill(pen, style.LINK.map((corner) => at(...corner)), shares[link] ? marks.tollColour(shares[link]) : theme.rule);
  }
  for (const agent of agents.toReversed()) {
    const route = scene.walkOf(agent).map((cell) => view.placeCell(cell)), colour = marks.colour(agent);
    const faded = marks.tint(colour, agent === chosen ? 1 : style.FADED.trail);
    if (scene.flows && scene.oneDraw) drawFlow(pen, view, agent, faded, agent === chosen);
    else if (agent === chosen) stroke(pen, route, colour, BREAKDOWN.bolder * sized(scale, ...BREAKDOWN.route));
    else view.dots(pen, route, colour);
  }
  const size = sized(scale, ...BREAKDOWN.mark);
  marks.goal(chosen, size)(pen, ...view.placeCell(scene.goal(0, chosen)));
  for (const agent of agents.toReversed()) marks.agent(agent, size)(pen, ...view.placeCell(scene.cell(0, agent)));
  for (const [link, at] of scale >= COST_LABEL.shown_from ? notable : []) {
    const words = Number(values[link].toFixed(decimals)).toFixed(decimals).replace("-", "−");
    // Beside an upright link, a number starts at the route and runs away from it.
    const side = Math.sign(at(0, 1)[0] - at(0, 0)[0]), align = ["right", "center", "left"][side + 1];
    const aside = side ? COST_LABEL.beside_upright : COST_LABEL.aside;
    write(pen, words, ...at(0.5, aside), sized(scale, ...COST_LABEL.size), theme.ink, "normal", align);
  }
}

/** The part of the map that has all the routes and the links of a breakdown. */
function windowOf(scene, { shown, panels }) {
  const { grid } = scene, cells = panels.flatMap(({ agents }) => agents.flatMap((agent) => scene.walkOf(agent)));
  grid.free.forEach((_, cell) => [1, 2, 3, 4].forEach((move) => {
    const link = grid.link(cell, move), isUsed = (agent) => scene.flows?.[agent * shown.length + link] > 0;
    if (link >= 0 && (shown[link] || panels.some(({ agents }) => agents.some(isUsed)))) cells.push(cell, grid.next(cell, move));
  }));
  const [[top, bottom], [left, right]] = [[grid.row, grid.rows], [grid.column, grid.columns]].map(([part, size]) => {
    const parts = cells.map((cell) => part.call(grid, cell)).sort((a, b) => a - b);
    return [Math.max(parts[0] - 1, 0), Math.min(parts.at(-1) + 1, size - 1)];
  });
  return { top, left, rows: bottom - top + 1, columns: right - left + 1 };
}

export class Breakdown {
  sheet = new Sheet();
  causes = make("p", { class: "causes" });

  constructor(recording) {
    this.recording = recording;
    const agents = recording.breakdowns.map(({ agent }) => agent).sort((a, b) => a - b);
    this.chooser = make("select", { "aria-label": "Agent whose costs are shown" },
      ...agents.map((agent) => make("option", { value: agent }, `agent ${agent}`)));
    this.chooser.value = recording.breakdowns[0].agent;
    this.chooser.addEventListener("change", () => this.draw(this.marks, this.theme));
    const cut = agents.length < recording.scenes.at(-1).agents ? " Export with another agent for those not listed." : "";
    this.element = make("section", { class: "breakdown" },
      make("h2", {}, "The marginal costs of ", this.chooser, ": b + C x"), make("p", {}, ABOUT + cut), this.causes, this.sheet.element);
  }

  /** Show an agent, if its costs are in the recording. */
  choose(agent) {
    if (!this.recording.breakdowns.some((one) => one.agent === agent)) return;
    this.chooser.value = agent;
    if (this.marks) this.draw(this.marks, this.theme);
  }

  draw(marks, theme) {
    Object.assign(this, { marks, theme });
    const parts = this.recording.breakdowns.find(({ agent }) => agent === Number(this.chooser.value));
    const { sentences, panels, legends } = parts, scene = this.recording.scenes.at(-1);
    this.causes.replaceChildren(...sentences.map((sentence) => make("span", {}, sentence)));
    const maps = panels.map((panel) => ({
      title: panel.title,
      scene,
      layers: new Set(),
      draw: (pen, view) => drawLinkCosts(pen, view, panel, parts),
      about: (view, row, column, wholeCell) => aboutCosts(view, row, column, wholeCell, panels),
    }));
    this.sheet.show(maps, legends[theme], marks, windowOf(scene, parts));
  }
}
