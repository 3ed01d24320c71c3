// The lines of text that follow the pointer.

import { make } from "./dom.js";
import { clamp } from "./marks.js";

export class Tip {
  element = make("div", { class: "tip", role: "tooltip", hidden: "" });

  /** Show lines beside a pixel of `map`, or hide if there are none. */
  show(lines, map, at) {
    const { element } = this;
    element.hidden = !lines.length;
    if (!lines.length) return;
    element.replaceChildren(...lines.map((line) => make("div", {}, line)));
    const box = map.getBoundingClientRect(), root = element.parentElement.getBoundingClientRect();
    const x = clamp(box.left - root.left + at[0] + 14, 0, Math.max(root.width - element.offsetWidth, 0));
    element.style.transform = `translate(${x}px, ${box.top - root.top + at[1] + 20}px)`;
  }
}
