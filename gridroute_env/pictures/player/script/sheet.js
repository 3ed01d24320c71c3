// A row of maps that stand still, with one legend. The overview and the breakdown are sheets.

import { GAP } from "./camera.js";
import { addCursor } from "./cursor.js";
import { cleared, make } from "./dom.js";
import { legendEntry } from "./legend.js";
import { clamp } from "./marks.js";
import { Tip } from "./tip.js";
import { View } from "./view.js";
import { orWhere } from "./words.js";

const NARROWEST = 300, HIGHEST = 460; // pixels of a map

export class Sheet {
  figures = make("div", { class: "panels" });
  legend = make("div", { class: "legend" });
  tip = new Tip();
  element = make("div", { class: "sheet" }, this.figures, this.legend, this.tip.element);

  /**
   * Each of `maps` has a title, a note, a scene, layers, draw(pen, view), and about(view, row,
   * column, wholeCell), which gives the lines of its tip. It may ask to stand `under` an earlier
   * one, by its index. They show a `part` of the grid, or all of it.
   */
  show(maps, entries, marks, part = maps[0].scene.grid) {
    const { top = 0, left = 0, rows, columns } = part, room = this.element.clientWidth + GAP;
    const isWide = columns > marks.style.WIDE_MAP * rows;
    const fitting = Math.floor(room / ((isWide ? clamp(6 * columns, NARROWEST, 2 * NARROWEST) : NARROWEST) + GAP));
    const across = clamp(fitting, 1, maps.length === 4 ? 2 : Math.min(maps.length, 3));
    const wide = Math.floor(room / across - GAP), scale = Math.min(wide / columns, HIGHEST / rows);
    const centre = [top + (rows - 1) / 2, left + (columns - 1) / 2];
    const framing = { scale, centre, width: scale * columns, height: scale * rows };
    const column = clamp(framing.width, Math.min(NARROWEST, wide), wide);
    this.figures.style.gridTemplateColumns = `repeat(${across}, minmax(0, ${column}px))`;
    const figures = maps.map((map) => this.figure(map, framing, marks, part));
    // Only where the earlier maps fill the first row exactly.
    if (maps.findIndex(({ under }) => Number.isInteger(under)) === across) {
      for (let k = across; k < maps.length; k++) figures[k].style.gridColumn = maps[k].under + 1;
    }
    this.figures.replaceChildren(...figures);
    this.legend.replaceChildren(...entries.map((entry) => legendEntry(entry, marks)));
  }

  figure({ title, note = "", scene, layers, draw, about }, framing, marks, part) {
    const view = new View({ scene, marks, layers, picture: scene.picture, selected: null, ...framing });
    const canvas = make("canvas", { "aria-label": title });
    draw(cleared(canvas, view), view);
    const tell = ({ offsetX: x, offsetY: y }) => this.tip.show(about(view, ...view.cell(x, y)), canvas, [x, y]);
    canvas.addEventListener("pointermove", tell);
    canvas.addEventListener("click", tell);
    canvas.addEventListener("pointerleave", () => this.tip.show([]));
    addCursor(canvas, scene.grid, () => framing.centre, (at) => {
      if (!at) return this.tip.show([]);
      this.tip.show(orWhere(about(view, ...at, true), scene, at), canvas, view.place(...at), view.scale);
      this.tip.reveal();
    }, part);
    const header = make("header", {}, make("strong", { title }, title), make("span", { class: "note", title: note }, note));
    return make("figure", {}, header, canvas);
  }
}
