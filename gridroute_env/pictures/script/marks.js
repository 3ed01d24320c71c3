// The marks of pictures/marks.py. Each is drawn once and kept.

export const WHITE = [255, 255, 255];
const MOST_SPRITES = 4000;

export const css = (colour) => `rgb(${colour.map(Math.round)})`;
export const mix = (from, to, share) => from.map((part, k) => part + (to[k] - part) * share);
export const tint = (colour, strength) => mix(WHITE, colour, strength);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function interpolate(value, xs, ys) {
  const k = clamp(xs.findLastIndex((x) => x <= value), 0, xs.length - 2);
  return ys[k] + (ys[k + 1] - ys[k]) * clamp((value - xs[k]) / (xs[k + 1] - xs[k]), 0, 1);
}

export function ramp(colours, share) {
  const along = share * (colours.length - 1), k = Math.min(Math.floor(along), colours.length - 2);
  return mix(colours[k], colours[k + 1], along - k);
}

export function fill(pen, corners, colour, size = 1) {
  pen.fillStyle = css(colour);
  pen.beginPath();
  for (const [x, y] of corners) pen.lineTo(x * size, y * size);
  pen.fill();
}

export function stroke(pen, points, colour, width, cap = "round") {
  Object.assign(pen, { strokeStyle: css(colour), lineWidth: width, lineCap: cap, lineJoin: "round" });
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

export function arrowhead(pen, x, y, right, down, size, colour) {
  const backX = x - right * size, backY = y - down * size, half = 0.45 * size;
  const corners = [[backX - down * half, backY + right * half], [backX + down * half, backY - right * half]];
  fill(pen, [[x, y], ...corners], colour);
}

export function write(pen, words, x, y, size, colour, weight = "bold") {
  Object.assign(pen, { textAlign: "center", textBaseline: "alphabetic", fillStyle: css(colour) });
  pen.font = `${weight} ${size}px "DejaVu Sans", Verdana, sans-serif`;
  pen.fillText(words, x, y + 0.36 * size);
}

export class Marks {
  /** `ratio` is the screen's pixels to a CSS pixel. */
  constructor(style, ratio) {
    Object.assign(this, { style, ratio, sprites: new Map() });
  }

  colour(agent) { return this.style.AGENTS[agent % this.style.AGENTS.length]; }

  shape(agent) { return this.style.SHAPES[agent % this.style.SHAPES.length]; }

  kind(agent) { return agent % (this.style.AGENTS.length * this.style.SHAPES.length); }

  /** A function (pen, x, y) that puts the mark there. */
  sprite(key, reach, draw) {
    if (!this.sprites.has(key)) {
      if (this.sprites.size > MOST_SPRITES) this.sprites.clear();
      const { ratio } = this, half = Math.ceil((reach + 0.5) * ratio), side = 2 * half / ratio;
      const image = Object.assign(document.createElement("canvas"), { width: 2 * half, height: 2 * half });
      const own = image.getContext("2d");
      own.setTransform(ratio, 0, 0, ratio, half, half);
      draw(own);
      const snap = (place) => (Math.round(place * ratio) - half) / ratio;
      this.sprites.set(key, (pen, x, y) => pen.drawImage(image, snap(x), snap(y), side, side));
    }
    return this.sprites.get(key);
  }

  agent(agent, radius, strength = 1) {
    const label = String(agent);
    const size = radius * [1.25, 1.05, 0.8, 0.6, 0.5][Math.min(label.length, 5) - 1];
    const kind = size >= 7 ? `#${label}` : this.kind(agent);
    return this.sprite(`agent ${kind} ${radius} ${strength}`, 1.4 * radius + 1, (pen) => {
      fill(pen, this.shape(agent), WHITE, radius + Math.max(radius / 10, 0.6));
      fill(pen, this.shape(agent), tint(this.colour(agent), strength), radius);
      const light = [1, 3, 4].includes(agent % this.style.AGENTS.length) || strength < 1;
      if (size >= 7) write(pen, label, 0, 0, size, light ? this.style.INK : WHITE);
    });
  }

  dot(colour, radius) {
    return this.sprite(`dot ${colour} ${radius}`, radius, (pen) =>
      fill(pen, this.shape(0), colour, radius));
  }

  goal(agent, radius) {
    const kind = radius >= 10 ? `#${agent}` : this.kind(agent);
    return this.sprite(`goal ${kind} ${radius}`, 1.3 * radius, (pen) => {
      fill(pen, this.shape(agent), this.colour(agent), radius);
      fill(pen, this.shape(agent), WHITE, Math.max(radius - Math.max(radius / 9, 1.1), 0));
      const size = radius * (agent < 100 ? 0.8 : 0.6);
      if (radius >= 10) write(pen, String(agent), 0, 0, size, this.style.MUTED, "normal");
    });
  }

  crash(radius, times = 1) {
    const label = times > 1 && radius >= 9 ? String(times) : "";
    return this.sprite(`crash ${label} ${radius}`, 1.2 * radius + 1, (pen) => {
      fill(pen, this.style.BURST, WHITE, 1.15 * radius + 0.8);
      fill(pen, this.style.BURST, this.style.CRASH, radius);
      if (label) write(pen, label, 0, 0, 0.8 * radius, WHITE);
    });
  }

  sign(name, radius) {
    const [colour, bars] = this.style.SIGNS[name];
    return this.sprite(`${name} ${radius}`, radius + 1, (pen) => {
      fill(pen, this.shape(0), WHITE, radius + 1);
      fill(pen, this.shape(0), colour, radius);
      for (const bar of bars) fill(pen, bar, WHITE, radius);
    });
  }
}
