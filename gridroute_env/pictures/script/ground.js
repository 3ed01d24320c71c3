// What lies under the agents, as in pictures/ground.py. A view is described in panel.js.

import { arrowhead, css, fill, interpolate, mix, ramp, stroke, tint } from "./marks.js";
import { STEPS } from "./recording.js";

export const heatLayer = (layers) => ["waiting", "prices"].find((name) => layers.has(name));

const strengthOf = ({ scene, style, layers }) =>
  (scene.swarm && layers.has("agents") ? style.UNDER_AGENTS : 1);

/** The floor, the heat and the walls, with a pixel for each cell. It is kept with the scene. */
function floorImage(view, layer) {
  const { scene, style } = view, { grid } = scene, heat = scene.heat[layer];
  const strength = layer === "prices" ? strengthOf(view) : 1, key = `${layer} ${strength}`;
  if (scene.floor?.key === key) return scene.floor.image;
  const colours = style.RAMPS[layer === "waiting" ? layer : "toll"];
  const shades = Array.from({ length: 256 }, (_, k) => [...ramp(colours, strength * k / 255), 255]);
  const data = new ImageData(grid.columns, grid.rows), wall = [...style.WALL, 255];
  grid.nodes.forEach((node, cell) => data.data.set(node < 0 ? wall : shades[heat?.[node] ?? 0], 4 * cell));
  const image = Object.assign(document.createElement("canvas"), { width: grid.columns, height: grid.rows });
  image.getContext("2d").putImageData(data, 0, 0);
  scene.floor = { key, image };
  return image;
}

function eachLink(view, draw) {
  const { grid } = view.scene, [top, left, bottom, right] = view.cells();
  for (let row = top; row <= bottom; row++) {
    for (let column = left; column <= right; column++) {
      for (let action = 1; action < 5; action++) {
        const link = grid.link(grid.cell(row, column), action);
        if (link < 0) continue;
        const [down, across] = STEPS[action];
        // A place so far along the link, and so far to its right.
        draw(link, (along, aside) =>
          view.place(row + along * down + aside * across, column + along * across - aside * down));
      }
    }
  }
}

function drawRules(pen, view, heated) {
  const { scene, style, scale } = view, { rows, columns } = scene.grid;
  const [x, y] = view.place(-0.5, -0.5);
  Object.assign(pen, { strokeStyle: css(style.RULE), lineWidth: 1 });
  pen.strokeRect(x, y, columns * scale, rows * scale);
  if (scale < (heated || scene.swarm ? 40 : 12)) return;
  const [top, left, bottom, right] = view.cells();
  pen.fillStyle = css(style.RULE);
  for (let row = top; row <= bottom; row++) {
    for (let column = left; column <= right; column++) {
      const cell = scene.grid.cell(row, column);
      if (cell < 0) continue;
      if (scene.grid.next(cell, 1) >= 0) pen.fillRect(x + column * scale, y + row * scale - 0.5, scale, 1);
      if (scene.grid.next(cell, 3) >= 0) pen.fillRect(x + column * scale - 0.5, y + row * scale, 1, scale);
    }
  }
}

export function drawGround(pen, view) {
  const { scene, style, layers, scale } = view, { grid } = scene, layer = heatLayer(layers);
  pen.imageSmoothingEnabled = scale * view.ratio < 2;
  pen.drawImage(floorImage(view, layer), ...view.place(-0.5, -0.5), grid.columns * scale, grid.rows * scale);
  drawRules(pen, view, layer in scene.heat);
  (layers.has("agents") ? scene.stops : []).forEach((cells, group) => {
    pen.fillStyle = css(tint(style.STOPS[group % style.STOPS.length], 0.35));
    for (const cell of cells) {
      const [x, y] = view.place(grid.row(cell), grid.column(cell));
      if (view.sees(x, y)) pen.fillRect(x - 0.46 * scale, y - 0.46 * scale, 0.92 * scale, 0.92 * scale);
    }
  });
  const band = Math.min(0.7, 0.2 + 10 / scale);
  for (const [row, column, toRow, toColumn, ...colour] of layer === "prices" ? scene.tolls : []) {
    const down = band / 2 * (toRow - row), right = band / 2 * (toColumn - column);
    const ends = [view.place(row - down, column - right), view.place(toRow + down, toColumn + right)];
    if (view.sees(...ends[0])) stroke(pen, ends, colour, Math.max(band * scale, 4), "butt");
  }
  if (layers.has("traffic") && scene.heaviest) {
    eachLink(view, (link, at) => {
      const share = Math.min(scene.load[link] / scene.heaviest, 1), outer = 0.02 + 0.42 * share;
      if (share > 0.01) fill(pen, [at(0, 0.02), at(1, 0.02), at(1, outer), at(0, outer)], style.FLOW);
    });
  }
}

export function drawLanes(pen, view) {
  const { scene, style, scale } = view, { isMap } = scene;
  const size = interpolate(scale, [4, 16, 40, 160], [isMap ? 4.5 : 6, 7, 11, 22]);
  const margin = Math.min(0.2 * scale, 0.5 * (scale - size));
  const every = scale < 40 ? Math.ceil(60 / scale) : 1;
  for (const [row, column, action, length, quarters] of scene.lanes) {
    const strength = quarters / 4, reach = length * scale, [down, right] = STEPS[action];
    if (isMap && reach * strength < Math.min(36, 1500 / scale)) continue;
    const [x, y] = view.place(row, column), at = (far) => [x + right * far, y + down * far];
    if (!view.sees(...at(reach / 2), reach / 2)) continue;
    const depth = isMap ? (0.3 + 0.7 * strength) * strengthOf(view) : 0.6 + 0.4 * strength;
    const colour = mix(style.FLOOR, isMap && down + right < 0 ? style.LANE_BACK : style.LANE, depth);
    stroke(pen, [at(margin), at(reach - margin - size / 2)], colour, size / 6, "butt");
    for (let head = 0; head < Math.max(Math.floor(length / every), 1); head++) {
      const tip = at(reach - margin - head * every * scale);
      if (view.sees(...tip)) arrowhead(pen, ...tip, right, down, size, colour);
    }
  }
  if (scene.closed.length && scale >= 12) {
    eachLink(view, (link, at) => {
      if (scene.closed[link]) stroke(pen, [at(0.5, 0.1), at(0.5, 0.42)], style.CRASH, size / 4, "butt");
    });
  }
}
