// The legend, from the entries of pictures/drawing/legend.py.

import { cleared, make } from "./dom.js";
import { css, fill, stroke } from "./marks.js";

const TEXT = 14, HALF = TEXT / 2;

function drawSymbol(pen, { symbol, colours, kind }, marks) {
  const { LEGEND } = marks.style;
  if (symbol === "agent" || symbol === "goal") marks[symbol](0, HALF)(pen, 0, 0);
  else if (symbol === "burst") marks.crash(LEGEND.burst * HALF)(pen, 0, 0);
  else if (symbol === "task") marks.task(LEGEND.task * HALF)(pen, 0, 0);
  else if (symbol === "shut") marks.shut(HALF)(pen, 0, 0);
  else if (symbol in marks.style.SIGNS) marks.sign(symbol, HALF)(pen, 0, 0);
  else if (symbol === "dot") marks.dot(colours[0], LEGEND.dot * HALF)(pen, 0, 0);
  else if (symbol === "drop") marks.drop(colours[0], LEGEND.dot * HALF, 0)(pen, 0, 0);
  else if (symbol === "ring") marks.ring(colours[0], HALF, HALF / LEGEND.ring_part)(pen, 0, 0);
  else if (symbol === "frame") marks.stop(kind, false, TEXT)(pen, 0, 0);
  else if (symbol === "corner") {
    stroke(pen, [[-HALF, 0], [HALF, 0]], marks.theme.rule, TEXT, "butt");
    marks.stop(kind, true, TEXT, LEGEND.fold)(pen, 0, 0);
  } else if (symbol === "hotspot") {
    const circle = marks.shape(0).filter((_, k) => k % 4 === 0);
    for (const [x, y] of circle) marks.dot(colours[0], HALF / 5)(pen, x * HALF, y * HALF);
  } else if (symbol === "dots") for (const x of [-6, 0, 6]) marks.dot(colours[0], HALF / LEGEND.dots_part)(pen, x, 0);
  else if (symbol === "wedge") fill(pen, marks.style.WEDGE, colours[0], HALF);
  else if (symbol === "bar") stroke(pen, [[0, -HALF], [0, HALF]], colours[0], 3, "butt");
  else {
    colours.forEach((colour, k) => {
      const x = (TEXT + 2) * k, way = k % 2 ? -1 : 1, end = symbol === "arrows" ? 0.5 : 1;
      const width = symbol === "band" ? HALF : LEGEND.line;
      stroke(pen, [[x - way * HALF, 0], [x + end * way * HALF, 0]], colour, width, "butt");
      if (symbol === "arrows") marks.arrowhead(pen, x + way * HALF, 0, way, 0, LEGEND.head * HALF, colour);
    });
  }
}

export function legendEntry(entry, marks) {
  if (entry.symbol === "ramp") {
    const bar = make("i", { class: "ramp" }), [low, high] = entry.ends;
    bar.style.background = `linear-gradient(to right, ${entry.colours.map(css)})`;
    return make("span", {}, entry.words, make("b", {}, low), bar, make("b", {}, high));
  }
  const width = 20 + (TEXT + 2) * Math.max(entry.colours.length - 1, 0);
  const canvas = make("canvas"), pen = cleared(canvas, { width, height: 20, ratio: marks.ratio });
  pen.translate(10, 10);
  drawSymbol(pen, entry, marks);
  return make("span", {}, canvas, entry.words);
}
