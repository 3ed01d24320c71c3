// What lies under the agents, as in pictures/drawing/ground.py.

import { STEPS } from "./grid.js";
import { css, fill, interpolate, mix, ramp, stroke } from "./marks.js";

const floors = new WeakMap(); // The last floor of each canvas.

export const heatLayer = (layers) => ["waiting", "prices"].find((name) => layers.has(name));

const strengthOf = ({ scene, layers }, underAgents) => (scene.fleet && layers.has("agents") ? underAgents : 1);

/** The floor, the heat and the walls, with a pixel for each cell. */
function floorImage(pen, view, layer, heat) {
  const { scene: { grid }, style, theme } = view;
  const strength = layer === "prices" ? strengthOf(view, style.UNDER_FLEET.heat) : 1, last = floors.get(pen);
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
  const { scene, style, theme, scale } = view, { rows, columns } = scene.grid;
  const [x, y] = view.place(-0.5, -0.5);
  Object.assign(pen, { strokeStyle: css(theme.rule), lineWidth: 1 });
  pen.strokeRect(x, y, columns * scale, rows * scale);
  if (scale < (heated || scene.swarm ? style.RULED_FROM.busy : style.RULED_FROM.plain)) return;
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
  const { picture, marks, scale } = view, { TOLL } = view.style;
  const band = Math.min(TOLL.most_band, TOLL.band + TOLL.extra / scale), width = Math.max(band * scale, TOLL.least_width);
  picture.tolls.forEach(([row, column, toRow, toColumn], k) => {
    const down = band / 2 * (toRow - row), right = band / 2 * (toColumn - column);
    const ends = [view.place(row - down, column - right), view.place(toRow + down, toColumn + right)];
    if (view.sees(...ends[0])) stroke(pen, ends, marks.tollColour(picture.tollShares[k]), width, "butt");
  });
}

export function drawGround(pen, view) {
  const { scene, theme, layers, scale } = view, { TRAFFIC } = view.style, layer = heatLayer(layers);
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
      const share = Math.min(scene.load[link] / scene.heaviest, 1);
      const inner = TRAFFIC.aside, outer = inner + TRAFFIC.width * share;
      if (share > TRAFFIC.faintest) fill(pen, [at(0, inner), at(1, inner), at(1, outer), at(0, outer)], theme.flow);
    });
  }
}

export function drawLanes(pen, view) {
  const { scene, marks, theme, scale } = view, { isMap, lanes } = view.picture;
  const { BAR, HEAD, HEADS, LANE, LANE_DEPTH, UNDER_FLEET } = view.style;
  const [weakest, gain] = isMap ? LANE_DEPTH.map : LANE_DEPTH.tolls;
  const size = interpolate(scale, HEAD.scales, isMap ? HEAD.map : HEAD.tolls);
  const margin = Math.min(LANE.margin * scale, 0.5 * (scale - size));
  const apart = LANE.apart / strengthOf(view, UNDER_FLEET.density);
  const every = scale < HEADS.in_each_cell_from ? Math.ceil(HEADS.apart / scale) : 1;
  for (const [row, column, action, length, quarters, clearance] of lanes) {
    const strength = quarters / 4, reach = length * scale, [down, right] = STEPS[action];
    if (isMap && (reach * strength < Math.min(LANE.least_length, LANE.least_area / scale) || clearance * scale < apart)) continue;
    const [x, y] = view.place(row, column), at = (far) => [x + right * far, y + down * far];
    if (!view.sees(...at(reach / 2), reach / 2)) continue;
    const depth = (weakest + gain * strength) * (isMap ? strengthOf(view, UNDER_FLEET.lanes) : 1);
    const colour = mix(theme.floor, theme.lanes[isMap && down + right < 0 ? 1 : 0], depth);
    stroke(pen, [at(margin), at(reach - margin - size / 2)], colour, size / LANE.line_part, "butt");
    for (let head = 0; head < Math.max(Math.floor(length / every), 1); head++) {
      const tip = at(reach - margin - head * every * scale);
      if (view.sees(...tip)) marks.arrowhead(pen, ...tip, right, down, size, colour);
    }
  }
  if (scene.closed.length && scale >= BAR.shown_from) {
    view.eachLink((link, at) => {
      if (scene.closed[link]) stroke(pen, [at(0.5, BAR.near), at(0.5, BAR.far)], theme.crash, size / BAR.line_part, "butt");
    });
  }
}
