// A cell that the arrow keys move over a map, so that prices can be read without a pointer.

import { STEPS } from "./grid.js";
import { clamp } from "./marks.js";

const ARROW_STEPS = { ArrowUp: STEPS[1], ArrowDown: STEPS[2], ArrowLeft: STEPS[3], ArrowRight: STEPS[4] };
const STRIDE = 10; // cells, with Shift

/** The free cell nearest to a place. */
function freeNear(grid, [row, column]) {
  let found = [0, 0], nearest = Infinity;
  grid.free.forEach((free, cell) => {
    const distance = Math.hypot(grid.row(cell) - row, grid.column(cell) - column);
    if (free && distance < nearest) [found, nearest] = [[grid.row(cell), grid.column(cell)], distance];
  });
  return found;
}

/**
 * While `map` has the keyboard's focus, `moved` is told the cursor's [row, column], and then null.
 * It begins near `start()`, and keeps to a `part` of the grid.
 */
export function addCursor(map, grid, start, moved, part = grid) {
  const { top = 0, left = 0, rows, columns } = part;
  let at = null;
  const go = (place) => {
    at = place && [clamp(place[0], top, top + rows - 1), clamp(place[1], left, left + columns - 1)];
    moved(at);
  };
  map.tabIndex = 0;
  map.setAttribute("role", "application"); // A screen reader then hands over the arrow keys.
  map.setAttribute("aria-roledescription", "map, read by the arrow keys");
  map.addEventListener("focus", () => map.matches(":focus-visible") && go(freeNear(grid, start())));
  map.addEventListener("blur", () => at && go(null));
  map.addEventListener("pointerdown", () => at && go(null));
  map.addEventListener("keydown", (event) => {
    const step = ARROW_STEPS[event.key];
    if (!at || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") go(null);
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    go(at.map((place, k) => place + step[k] * (event.shiftKey ? STRIDE : 1)));
  });
}
