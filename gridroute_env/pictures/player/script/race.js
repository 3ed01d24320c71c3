// Charts that run with the clock: a race between fleets, and a design's ψ.

import { cleared, make, whole } from "./dom.js";
import { clamp, css, stroke } from "./marks.js";

const RACE_HEIGHT = 64, CURVE_HEIGHT = 110, TITLE = 31, EDGE = 5; // pixels
const SMOOTHED = 20; // steps

/** The share of robots that are held up or pushed, over the last steps. */
function hinderedShares({ hindered, agents, steps }) {
  const shares = new Float64Array(steps + 1);
  for (let step = 1, sum = 0; step <= steps; step++) {
    sum += hindered[step - 1] - (hindered[step - 1 - SMOOTHED] ?? 0);
    shares[step] = sum / (agents * Math.min(step, SMOOTHED));
  }
  shares[0] = shares[1];
  return shares;
}

class RunningChart {
  /** Each of `lines` has a name, the index of its scene and a value at each step. `say` words a value. */
  constructor(title, lines, say, playback, height = RACE_HEIGHT) {
    Object.assign(this, { lines, say, height, steps: playback.recording.steps });
    this.low = Math.min(...lines.map(({ values }) => values.reduce((a, b) => Math.min(a, b))));
    this.high = Math.max(...lines.map(({ values }) => values.reduce((a, b) => Math.max(a, b))));
    if (this.low < this.high / 2) this.low = Math.min(this.low, 0); // The axis reaches 0 if that is near.
    this.readings = lines.map(() => make("b"));
    this.canvas = make("canvas", { role: "img", "aria-label": title });
    this.canvas.addEventListener("click", ({ offsetX }) =>
      playback.seek(Math.round(this.steps * (offsetX - EDGE) / (this.width - 2 * EDGE))));
    this.element = make("div", {}, make("p", {}, make("span", {}, title), ...this.readings), this.canvas);
  }

  layOut(marks) {
    Object.assign(this, { marks, width: this.element.clientWidth, shown: null });
  }

  colour(scene) {
    const { series } = this.marks.theme;
    return series[scene % series.length];
  }

  draw(time) {
    const { marks, width, height, low, high, steps } = this, step = Math.floor(time);
    if (step === this.shown) return;
    this.shown = step;
    const pen = cleared(this.canvas, { width, height, ratio: marks.ratio });
    const x = (at) => EDGE + (width - 2 * EDGE) * at / (steps || 1);
    const y = (value) => height - EDGE - (height - 2 * EDGE) * (value - low) / (high - low || 1);
    stroke(pen, [[x(0), y(0)], [x(steps), y(0)]], marks.theme.rule, 1);
    this.lines.forEach(({ name, scene, values }, k) => {
      const now = clamp(step, 0, values.length - 1), stride = Math.ceil((steps || 1) / width), colour = this.colour(scene);
      const until = (last) => [...Array.from({ length: Math.ceil(last / stride) }, (_, j) => j * stride), last]
        .map((at) => [x(at), y(values[at])]);
      stroke(pen, until(values.length - 1), marks.tint(colour, 0.25), 1);
      stroke(pen, until(now), colour, 2);
      marks.dot(colour, 3.5)(pen, x(now), y(values[now]));
      this.readings[k].textContent = `${name} ${this.say(values[now], now)}`;
      this.readings[k].style.color = css(colour);
    });
  }
}

export class Curve {
  height = CURVE_HEIGHT + TITLE;

  /** It is for a design's updates. */
  static suits({ scenes }) { return scenes[0].updates.length > 0; }

  constructor(playback) {
    const { updates } = playback.recording.scenes[0];
    const line = { name: "", scene: 1, values: updates.map(({ value }) => value).filter((value) => value !== null) };
    const say = (_, step) => updates[step].reading;
    this.chart = new RunningChart("ψ at the exact equilibrium, by update", [line], say, playback, CURVE_HEIGHT);
    this.element = make("div", { class: "race curve" }, this.chart.element);
  }

  layOut(marks) { this.chart.layOut(marks); }

  draw(time) { this.chart.draw(time); }
}

export class Race {
  height = RACE_HEIGHT + TITLE;

  /** It is for fleets, side by side. */
  static suits({ scenes }) { return scenes.length > 1 && scenes.every(({ fleet, steps }) => fleet && steps); }

  constructor(playback) {
    const { scenes } = playback.recording, [base] = scenes;
    const leads = scenes.slice(1).map(({ title, reached, steps }, k) => ({
      name: title,
      scene: k + 1,
      values: Array.from({ length: Math.min(steps, base.steps) + 1 }, (_, step) => reached[step] - base.reached[step]),
    }));
    const sayLead = (lead, step) => {
      const sign = lead > 0 ? "+" : "", share = Math.round(100 * lead / base.reached[step]);
      return `${sign}${whole(lead)}${base.reached[step] ? ` (${sign}${whole(share || 0)}%)` : ""}`;
    };
    const shares = scenes.map((one, scene) => ({ name: one.title, scene, values: hinderedShares(one) }));
    const hindered = scenes.every(({ knowsPushes }) => knowsPushes) ? "Robots held up or pushed" : "Robots held up";
    this.charts = [
      new RunningChart(`Lead in goals over ${base.title}`, leads, sayLead, playback),
      new RunningChart(hindered, shares, (share) => `${Math.round(100 * share)}%`, playback),
    ];
    this.element = make("div", { class: "race" }, ...this.charts.map(({ element }) => element));
  }

  layOut(marks) { for (const chart of this.charts) chart.layOut(marks); }

  draw(time) { for (const chart of this.charts) chart.draw(time); }
}
