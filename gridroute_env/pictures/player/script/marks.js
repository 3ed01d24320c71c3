// The marks of pictures/drawing/marks.py. Each is drawn once and kept.

const WHITE = [255, 255, 255], BLACK = [28, 32, 40];
const MOST_SPRITES = 4000;

export const css = (colour) => `rgb(${colour.map(Math.round)})`;
export const mix = (from, to, share) => from.map((part, k) => part + (to[k] - part) * share);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const sized = (length, share, least, most = Infinity) => clamp(share * length, least, most);

export function interpolate(value, xs, ys) {
  const k = clamp(xs.findLastIndex((x) => x <= value), 0, xs.length - 2);
  return ys[k] + (ys[k + 1] - ys[k]) * clamp((value - xs[k]) / (xs[k + 1] - xs[k]), 0, 1);
}

export function ramp(colours, share) {
  const along = share * (colours.length - 1), k = Math.min(Math.floor(along), colours.length - 2);
  return mix(colours[k], colours[k + 1], along - k);
}

/** A shape turned clockwise by so many quarter turns. */
export function turned(corners, quarters) {
  const cos = Math.cos(quarters * Math.PI / 2), sin = Math.sin(quarters * Math.PI / 2);
  return corners.map(([x, y]) => [x * cos - y * sin, x * sin + y * cos]);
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

export function write(pen, words, x, y, size, colour, weight = "bold", textAlign = "center") {
  Object.assign(pen, { textAlign, textBaseline: "alphabetic", fillStyle: css(colour) });
  pen.font = `${weight} ${size}px "DejaVu Sans", Verdana, sans-serif`;
  pen.fillText(words, x, y + 0.36 * size);
}

export class Marks {
  /** `ratio` is the screen's pixels to a CSS pixel. */
  constructor(style, theme, ratio) {
    Object.assign(this, { style, theme, ratio, sprites: new Map() });
  }

  /** A colour, faded towards the paper. */
  tint(colour, strength) { return mix(this.theme.paper, colour, strength); }

  /** For a change from −1, the largest discount, to 1, the largest toll. The least shows too. */
  tollColour(share) {
    const least = this.style.TOLL.least_depth;
    return ramp(this.theme.ramps[share < 0 ? "discount" : "toll"], least + (1 - least) * Math.abs(share));
  }

  /** A heading in quarter turns, as the nearest of the angles that are drawn. */
  angle(facing) { return Math.round((facing + 4) * this.style.ANGLES) % (4 * this.style.ANGLES); }

  colour(agent) { return this.style.AGENTS[agent % this.style.AGENTS.length]; }

  shape(agent) { return this.style.SHAPES[agent % this.style.SHAPES.length]; }

  kind(agent) { return agent % (this.style.AGENTS.length * this.style.SHAPES.length); }

  arrowhead(pen, x, y, right, down, size, colour) {
    const backX = x - right * size, backY = y - down * size, half = this.style.HEAD.half * size;
    const corners = [[backX - down * half, backY + right * half], [backX + down * half, backY - right * half]];
    fill(pen, [[x, y], ...corners], colour);
  }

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
    const { AGENT, LABEL } = this.style, label = String(agent);
    const size = radius * LABEL.sizes[Math.min(label.length, LABEL.sizes.length) - 1];
    const kind = size >= LABEL.least ? `#${label}` : this.kind(agent);
    return this.sprite(`agent ${kind} ${radius} ${strength}`, AGENT.reach * radius + 1, (pen) => {
      fill(pen, this.shape(agent), this.theme.paper, radius + Math.max(radius / AGENT.rim_part, AGENT.least_rim));
      fill(pen, this.shape(agent), this.tint(this.colour(agent), strength), radius);
      const light = this.colour(agent).reduce((sum, part, k) => sum + part * LABEL.luma[k], 0) > LABEL.dark_from;
      if (size >= LABEL.least) write(pen, label, 0, 0, size, strength < 1 ? this.theme.ink : light ? BLACK : WHITE);
    });
  }

  dot(colour, radius) {
    return this.sprite(`dot ${colour} ${radius}`, radius, (pen) =>
      fill(pen, this.shape(0), colour, radius));
  }

  drop(colour, radius, angle) {
    return this.sprite(`drop ${colour} ${radius} ${angle}`, this.style.AGENT.drop_reach * radius, (pen) =>
      fill(pen, turned(this.style.DROP, angle / this.style.ANGLES), colour, radius));
  }

  nose(radius, angle) {
    return this.sprite(`nose ${radius} ${angle}`, this.style.AGENT.nose_reach * radius, (pen) =>
      fill(pen, turned(this.style.NOSE, angle / this.style.ANGLES), this.theme.ink, radius));
  }

  /** A circle, drawn inwards from `radius`. */
  ring(colour, radius, width) {
    return this.sprite(`ring ${colour} ${radius} ${width}`, radius, (pen) => {
      Object.assign(pen, { strokeStyle: css(colour), lineWidth: width });
      pen.arc(0, 0, radius - width / 2, 0, 2 * Math.PI);
      pen.stroke();
    });
  }

  /** In a cell of this side: a frame, or a folded corner. The price shows through. */
  stop(kind, dense, side, fold = this.style.STOP.fold) {
    const { STOP } = this.style, half = STOP.half * side, colour = this.theme.stops[kind];
    return this.sprite(`stop ${kind} ${dense} ${side} ${fold}`, half, (pen) => {
      if (dense) {
        const inner = Math.min(fold * side, STOP.most_fold) - half;
        fill(pen, turned([[-half, -half], [inner, -half], [-half, inner]], kind), this.tint(colour, STOP.folded_tint));
        return;
      }
      const width = sized(side, ...STOP.frame), reach = half - width / 2;
      Object.assign(pen, { strokeStyle: css(colour), lineWidth: width });
      pen.strokeRect(-reach, -reach, 2 * reach, 2 * reach);
    });
  }

  goal(agent, radius) {
    const { GOAL, GOAL_LABEL } = this.style, labelled = radius >= GOAL_LABEL.shown_from;
    const kind = labelled ? `#${agent}` : this.kind(agent);
    return this.sprite(`goal ${kind} ${radius}`, GOAL.reach * radius, (pen) => {
      fill(pen, this.shape(agent), this.colour(agent), radius);
      fill(pen, this.shape(agent), this.theme.paper, Math.max(radius - Math.max(radius / GOAL.rim_part, GOAL.least_rim), 0));
      const size = radius * (agent < 100 ? GOAL_LABEL.short : GOAL_LABEL.long);
      if (labelled) write(pen, String(agent), 0, 0, size, this.theme.muted, "normal");
    });
  }

  /** A box for the tasks that wait in a cell. */
  task(least, number = 1) {
    const { BOX, TASK } = this.style, tasks = Math.min(number, TASK.most), half = least * tasks ** TASK.growth;
    return this.sprite(`task ${half} ${tasks}`, half + 1, (pen) => {
      fill(pen, BOX, this.theme.paper, half + TASK.rim);
      fill(pen, BOX, this.theme.task, half);
      if (tasks > 1 && half >= TASK.label_from) write(pen, String(tasks), 0, 0, TASK.label * half, this.theme.paper);
    });
  }

  /** A cell that cannot be entered. */
  shut(half) {
    const { BOX, STRIPES, TAPE } = this.style;
    return this.sprite(`shut ${half}`, half, (pen) => {
      fill(pen, BOX, TAPE[0], half);
      for (const stripe of STRIPES) fill(pen, stripe, TAPE[1], half);
    });
  }

  crash(radius, times = 1) {
    const { CRASH } = this.style, label = times > 1 && radius >= CRASH.label_from ? String(times) : "";
    return this.sprite(`crash ${label} ${radius}`, CRASH.reach * radius + 1, (pen) => {
      fill(pen, this.style.BURST, this.theme.paper, CRASH.halo * radius + CRASH.rim);
      fill(pen, this.style.BURST, this.theme.crash, radius);
      if (label) write(pen, label, 0, 0, CRASH.label * radius, WHITE);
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
