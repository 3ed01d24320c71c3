// What lies under the agents, as in pictures/drawing/ground.py.

import { STEPS } from "./grid.js";
import { arrowhead, css, fill, interpolate, mix, ramp, stroke } from "./marks.js";

const floors = new WeakMap(); // The last floor of each canvas.

export const heatLayer = (layers) => ["waiting", "prices"].find((name) => layers.has(name));

const strengthOf = ({ scene, layers }, underAgents) => (scene.fleet && layers.has("agents") ? underAgents : 1);

/** The floor, the heat and the walls, with a pixel for each cell. */
function floorImage(pen, view, layer, heat) {
  const { scene: { grid }, style, theme } = view;
  const strength = layer === "prices" ? strengthOf(view, style.HEAT_UNDER_AGENTS) : 1, last = floors.get(pen);
  if (last && last.heat === heat && last.strength === strength && last.theme === theme) return last.image;
  const colours = theme.ramps[layer === "waiting" ? layer : "toll"];
  const pixel = (colour) => new Uint32Array(Uint8ClampedArray.of(...colour, 255).buffer)[0];
  const shades = Uint32Array.from({ length: 256 }, (_, k) => pixel(ramp(colours, strength * k / 255)));
  const data = new ImageData(grid.columns, grid.rows), pixels = new Uint32Array(data.data.buffer);
  const wall = pixel(theme.wall);
  grid.nodes.forEach((node, cell) => { pixels[cell] = node < 0 ? wall : shades[heat ? heat[node] : 0]; });
  const image = Object.assign(document.createElement("canvas"), { width: grid.columns, height: grid.rows });
  image.getContext("2d").putImageData(data, 0, 0);
  floors.set(pen, { heat, strength, theme, image });
  return image;
}

function drawRules(pen, view, heated) {
  const { scene, theme, scale } = view, { rows, columns } = scene.grid;
  const [x, y] = view.place(-0.5, -0.5);
  Object.assign(pen, { strokeStyle: css(theme.rule), lineWidth: 1 });
  pen.strokeRect(x, y, columns * scale, rows * scale);
  if (scale < (heated || scene.swarm ? 40 : 12)) return;
  const [top, left, bottom, right] = view.cells();
  pen.fillStyle = css(theme.rule);
  for (let row = top; row <= bottom; row++) {
    for (let column = left; column <= right; column++) {
      const cell = scene.grid.cell(row, column);
      if (cell < 0) continue;
      if (scene.grid.next(cell, 1) >= 0) pen.fillRect(x + column * scale, y + row * scale - 0.5, scale, 1);
      if (scene.grid.next(cell, 3) >= 0) pen.fillRect(x + column * scale - 0.5, y + row * scale, 1, scale);
    }
  }
}

function drawStops(pen, view) {
  view.scene.stops.forEach(({ cells, dense }, kind) => {
    const mark = view.marks.stop(kind, dense, Math.round(2 * view.scale) / 2);
    for (const cell of cells) {
      const at = view.placeCell(cell);
      if (view.sees(...at)) mark(pen, ...at);
    }
  });
}

function drawTolls(pen, view) {
  const { picture, marks, scale } = view, band = Math.min(0.7, 0.2 + 10 / scale);
  picture.tolls.forEach(([row, column, toRow, toColumn], k) => {
    const down = band / 2 * (toRow - row), right = band / 2 * (toColumn - column);
    const ends = [view.place(row - down, column - right), view.place(toRow + down, toColumn + right)];
    if (view.sees(...ends[0])) stroke(pen, ends, marks.tollColour(picture.tollShares[k]), Math.max(band * scale, 4), "butt");
  });
}

export function drawGround(pen, view) {
  const { scene, theme, layers, scale } = view, layer = heatLayer(layers);
  const heat = { waiting: scene.waitingHeat, prices: view.picture.heat }[layer];
  const [top, left, bottom, right] = view.cells(), across = right - left + 1, down = bottom - top + 1;
  pen.imageSmoothingEnabled = scale * view.ratio < 2;
  pen.drawImage(floorImage(pen, view, layer, heat), left, top, across, down,
    ...view.place(top - 0.5, left - 0.5), across * scale, down * scale);
  drawRules(pen, view, Boolean(heat));
  if (layers.has("agents")) drawStops(pen, view);
  if (layer === "prices") drawTolls(pen, view);
  if (layers.has("traffic") && scene.heaviest) {
    view.eachLink((link, at) => {
      const share = Math.min(scene.load[link] / scene.heaviest, 1), outer = 0.02 + 0.42 * share;
      if (share > 0.01) fill(pen, [at(0, 0.02), at(1, 0.02), at(1, outer), at(0, outer)], theme.flow);
    });
  }
}

export function drawLanes(pen, view) {
  const { scene, style, theme, scale } = view, { isMap, lanes } = view.picture;
  const size = interpolate(scale, [4, 16, 40, 160], [isMap ? 4.5 : 6, 8, 12, 22]);
  const margin = Math.min(0.2 * scale, 0.5 * (scale - size));
  const apart = style.LANES_APART / strengthOf(view, 0.5);
  const every = scale < 40 ? Math.ceil(60 / scale) : 1;
  for (const [row, column, action, length, quarters, clearance] of lanes) {
    const strength = quarters / 4, reach = length * scale, [down, right] = STEPS[action];
    if (isMap && (reach * strength < Math.min(36, 1500 / scale) || clearance * scale < apart)) continue;
    const [x, y] = view.place(row, column), at = (far) => [x + right * far, y + down * far];
    if (!view.sees(...at(reach / 2), reach / 2)) continue;
    const depth = isMap ? (0.3 + 0.7 * strength) * strengthOf(view, style.LANES_UNDER_AGENTS) : 0.6 + 0.4 * strength;
    const colour = mix(theme.floor, theme.lanes[isMap && down + right < 0 ? 1 : 0], depth);
    stroke(pen, [at(margin), at(reach - margin - size / 2)], colour, size / 6, "butt");
    for (let head = 0; head < Math.max(Math.floor(length / every), 1); head++) {
      const tip = at(reach - margin - head * every * scale);
      if (view.sees(...tip)) arrowhead(pen, ...tip, right, down, size, colour);
    }
  }
  if (scene.closed.length && scale >= 12) {
    view.eachLink((link, at) => {
      if (scene.closed[link]) stroke(pen, [at(0.5, 0.1), at(0.5, 0.42)], theme.crash, size / 4, "butt");
    });
  }
}
