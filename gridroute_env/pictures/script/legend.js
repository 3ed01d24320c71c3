// The legend, from the entries of pictures/legend.py.

import { arrowhead, css, stroke } from "./marks.js";

const TEXT = 14, HALF = TEXT / 2;

/** An element. Strings among its children stay text, whatever they hold. */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function drawSymbol(pen, { symbol, colours }, marks) {
  if (symbol === "agent" || symbol === "goal") marks[symbol](0, HALF)(pen, 0, 0);
  else if (symbol === "burst") marks.crash(1.2 * HALF)(pen, 0, 0);
  else if (symbol in marks.style.SIGNS) marks.sign(symbol, HALF)(pen, 0, 0);
  else if (symbol === "dot") marks.dot(colours[0], 0.8 * HALF)(pen, 0, 0);
  else if (symbol === "dots") for (const x of [-6, 0, 6]) marks.dot(colours[0], HALF / 4)(pen, x, 0);
  else if (symbol === "bar") stroke(pen, [[0, -HALF], [0, HALF]], colours[0], 3, "butt");
  else {
    colours.forEach((colour, k) => {
      const x = (TEXT + 2) * k, way = k % 2 ? -1 : 1, end = symbol === "arrows" ? 0.5 : 1;
      const width = { band: HALF, squares: TEXT }[symbol] ?? 2;
      stroke(pen, [[x - way * HALF, 0], [x + end * way * HALF, 0]], colour, width, "butt");
      if (symbol === "arrows") arrowhead(pen, x + way * HALF, 0, way, 0, 1.2 * HALF, colour);
    });
  }
}

export function legendEntry(entry, marks) {
  if (entry.symbol === "ramp") {
    const bar = make("i", { class: "ramp" }), [low, high] = entry.ends;
    bar.style.background = `linear-gradient(to right, ${entry.colours.map(css)})`;
    return make("span", {}, entry.words, make("b", {}, low), bar, make("b", {}, high));
  }
  const width = 20 + (TEXT + 2) * Math.max(entry.colours.length - 1, 0), { ratio } = marks;
  const canvas = make("canvas", { width: Math.round(width * ratio), height: Math.round(20 * ratio) });
  canvas.style.width = `${width}px`;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.translate(10, 10);
  drawSymbol(pen, entry, marks);
  return make("span", {}, canvas, entry.words);
}
