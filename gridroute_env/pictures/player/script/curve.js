// ψ by update, as a curve that runs with a design's iterates, as in pictures/drawing/curve.py.

import { cleared, make } from "./dom.js";
import { stroke, write } from "./marks.js";

const CURVE = { HEIGHT: 150, TITLE: 31, EDGE: 10, BELOW: 24, TEXT: 12 }; // pixels

export class Curve {
  height = CURVE.HEIGHT + CURVE.TITLE;
  reading = make("b");

  /** It is for a design's updates. */
  static suits({ curve }) { return curve !== null; }

  constructor({ curve, scenes }) {
    Object.assign(this, curve, { updates: scenes[0].updates });
    this.canvas = make("canvas", { role: "img", "aria-label": this.title });
    const heading = make("p", {}, make("span", {}, `${this.title}, by update`), this.reading);
    this.element = make("div", { class: "race curve" }, make("div", {}, heading, this.canvas));
  }

  layOut(marks) { Object.assign(this, { marks, width: this.element.clientWidth, shown: null }); }

  draw(time) {
    const { marks, width, history, levels, ticks } = this, { ink, muted, rule } = marks.theme;
    const { HEIGHT, EDGE, BELOW, TEXT } = CURVE;
    const now = this.updates[Math.min(Math.floor(time), this.updates.length - 1)];
    if (now === this.shown) return;
    this.shown = now;
    this.reading.textContent = now.reading;
    const pen = cleared(this.canvas, { width, height: HEIGHT, ratio: marks.ratio });
    const left = EDGE + 0.65 * TEXT * Math.max(...levels.map(([, label]) => label.length));
    const [low] = levels[0], [high] = levels.at(-1), last = Math.max(history.length - 1, 1);
    const x = (update) => left + (width - EDGE - left) * update / last;
    const y = (value) => HEIGHT - BELOW - (HEIGHT - BELOW - EDGE) * (value - low) / (high - low);
    for (const [level, label] of levels) {
      stroke(pen, [[x(0), y(level)], [x(last), y(level)]], level === low ? muted : rule, 1);
      write(pen, label, left - EDGE, y(level), TEXT, muted, "normal", "right");
    }
    for (const [update, label] of ticks) write(pen, label, x(update), HEIGHT - TEXT / 2, TEXT, muted, "normal");
    const points = history.map((value, update) => [x(update), y(value)]);
    stroke(pen, points, marks.tint(ink, 0.15), 1.5);
    stroke(pen, points.slice(0, now.number + 1), ink, 2.5);
    if (now.value !== null) marks.ring(ink, 7, 2)(pen, x(now.number), y(now.value));
  }
}
