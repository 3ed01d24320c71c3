// A row of maps that stand still, with one legend. The overview and the breakdown are sheets.

import { Camera, GAP } from "./camera.js";
import { cleared, make } from "./dom.js";
import { legendEntry } from "./legend.js";
import { Tip } from "./tip.js";
import { View } from "./view.js";

const NARROWEST = 300, HIGHEST = 460; // pixels of a map

export class Sheet {
  figures = make("div", { class: "panels" });
  legend = make("div", { class: "legend" });
  tip = new Tip();
  element = make("div", { class: "sheet" }, this.figures, this.legend, this.tip.element);

  /**
   * Each of `maps` has a title, a note, a scene, layers, draw(pen, view), and about(view, row,
   * column), which gives the lines of its tip.
   */
  show(maps, entries, marks) {
    const width = this.element.clientWidth, { grid } = maps[0].scene;
    const narrowest = grid.columns > 2 * grid.rows ? 2 * NARROWEST : NARROWEST;
    const across = Math.max(Math.min(Math.floor((width + GAP) / (narrowest + GAP)), maps.length === 4 ? 2 : 3, maps.length), 1);
    const camera = new Camera(grid);
    camera.layOut(1, Math.floor((width + GAP) / across - GAP), HIGHEST);
    this.figures.style.gridTemplateColumns = `repeat(${across}, minmax(0, ${camera.size.width}px))`;
    this.figures.replaceChildren(...maps.map((map) => this.figure(map, camera, marks)));
    this.legend.replaceChildren(...entries.map((entry) => legendEntry(entry, marks)));
  }

  figure({ title, note = "", scene, layers, draw, about }, { scale, centre, size }, marks) {
    const view = new View({ scene, marks, layers, picture: scene.picture, selected: null, scale, centre, ...size });
    const canvas = make("canvas", { role: "img", "aria-label": title });
    draw(cleared(canvas, view), view);
    const tell = ({ offsetX: x, offsetY: y }) => this.tip.show(about(view, ...view.cell(x, y)), canvas, [x, y]);
    canvas.addEventListener("pointermove", tell);
    canvas.addEventListener("click", tell);
    canvas.addEventListener("pointerleave", () => this.tip.show([]));
    const header = make("header", {}, make("strong", { title }, title), make("span", { class: "note", title: note }, note));
    return make("figure", {}, header, canvas);
  }
}
