// The lines of text that follow the pointer, or stand beside the keyboard's cursor.

import { make } from "./dom.js";
import { clamp } from "./marks.js";

const LEAST_FRAME = 12; // pixels

export class Tip {
  words = make("div", { class: "tip", role: "tooltip", hidden: "" });
  frame = make("div", { class: "cursor", hidden: "" });
  element = make("div", { class: "tips" }, this.frame, this.words);

  /** Show lines beside a pixel of `map`, or hide if there are none. The cursor has a cell's `side`. */
  show(lines, map, at, side = 0) {
    const { words, frame } = this;
    this.element.setAttribute("aria-live", side ? "polite" : "off");
    words.hidden = !lines.length;
    frame.hidden = !side;
    if (String(lines) !== this.said) words.replaceChildren(...lines.map((line) => make("div", {}, line)));
    this.said = String(lines);
    if (!lines.length) return;
    const box = map.getBoundingClientRect(), root = this.element.getBoundingClientRect();
    const x = box.left - root.left + at[0], y = box.top - root.top + at[1], half = Math.max(side, LEAST_FRAME) / 2;
    const size = `${2 * half}px`;
    Object.assign(frame.style, { width: size, height: size, transform: `translate(${x - half}px, ${y - half}px)` });
    const left = clamp(x + half + 8, 0, Math.max(root.width - words.offsetWidth, 0)), gap = side ? half + 4 : 20;
    const fitsBelow = root.top + y + gap + words.offsetHeight <= window.innerHeight;
    words.style.transform = `translate(${left}px, ${fitsBelow ? y + gap : y - gap - words.offsetHeight}px)`;
  }

  /** Scroll the page to the cursor, if it has left the screen. */
  reveal() { this.frame.scrollIntoView({ block: "nearest" }); }
}
