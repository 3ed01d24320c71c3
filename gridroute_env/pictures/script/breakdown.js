// One agent's link costs taken apart, as in pictures/breakdown.py: b, C x, their sum, and the causes.

import { make, rounded } from "./dom.js";
import { drawGround } from "./ground.js";
import { clamp, dotted, fill, stroke, write } from "./marks.js";
import { Sheet } from "./sheet.js";
import { aboutCosts } from "./words.js";

const ABOUT = "An agent's cost on a link is its price b plus C x, which the routes x of all agents add. "
  + "Each link is an arrow on its right-hand side, coloured by its change from the starting price.";

function drawLinkCosts(pen, view, { values, shares, agents }) {
  const { scene, marks, style, theme, scale } = view, [chosen] = agents, notable = [];
  drawGround(pen, view);
  view.eachLink((link, at) => Math.abs(shares[link]) > style.FAINT_SHARE && notable.push([link, at]));
  for (const [link, at] of notable) fill(pen, style.LINK.map((corner) => at(...corner)), marks.tollColour(shares[link]));
  for (const agent of agents.toReversed()) {
    const route = scene.walkOf(agent).map((cell) => view.placeCell(cell));
    if (agent === chosen) stroke(pen, route, marks.colour(agent), 1.3 * clamp(0.04 * scale, 1.5, 4));
    else dotted(pen, route, marks.colour(agent), clamp(0.035 * scale, 1.5, 4.5));
  }
  const size = clamp(0.16 * scale, 7, 14);
  marks.goal(chosen, size)(pen, ...view.placeCell(scene.goal(0, chosen)));
  for (const agent of agents.toReversed()) marks.agent(agent, size)(pen, ...view.placeCell(scene.cell(0, agent)));
  for (const [link, at] of scale >= style.NUMBERED ? notable : []) {
    const words = rounded(values[link], Math.abs(values[link]) < 1 ? 2 : 3);
    write(pen, words, ...at(0.45, 0.17), Math.min(0.105 * scale, 13), theme.ink, "normal");
  }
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
      make("h2", {}, "What ", this.chooser, " pays: b + C x"), make("p", {}, ABOUT + cut), this.causes, this.sheet.element);
  }

  /** Show an agent, if its costs are in the recording. */
  choose(agent) {
    if (!this.recording.breakdowns.some((one) => one.agent === agent)) return;
    this.chooser.value = agent;
    if (this.marks) this.draw(this.marks, this.theme);
  }

  draw(marks, theme) {
    Object.assign(this, { marks, theme });
    const { sentences, panels, legends } = this.recording.breakdowns.find(({ agent }) => agent === Number(this.chooser.value));
    this.causes.replaceChildren(...sentences.map((sentence) => make("span", {}, sentence)));
    const maps = panels.map((panel) => ({
      title: panel.title,
      scene: this.recording.scenes.at(-1),
      layers: new Set(),
      draw: (pen, view) => drawLinkCosts(pen, view, panel),
      about: (view, row, column) => aboutCosts(view.scene.grid, row, column, panels),
    }));
    this.sheet.show(maps, legends[theme], marks);
  }
}
