// Two charts that run with the clock: the lead in goals, and the robots that lose their step.

import { cleared, make, whole } from "./dom.js";
import { clamp, css, stroke } from "./marks.js";

const HEIGHT = 64, TITLE = 31, EDGE = 5; // pixels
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
  constructor(title, lines, say, playback) {
    Object.assign(this, { lines, say, steps: playback.recording.steps });
    this.low = Math.min(...lines.map(({ values }) => values.reduce((a, b) => Math.min(a, b), 0)));
    this.high = Math.max(...lines.map(({ values }) => values.reduce((a, b) => Math.max(a, b), 0)));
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
    const { marks, width, low, high, steps } = this, step = Math.floor(time);
    if (step === this.shown) return;
    this.shown = step;
    const pen = cleared(this.canvas, { width, height: HEIGHT, ratio: marks.ratio });
    const x = (at) => EDGE + (width - 2 * EDGE) * at / steps;
    const y = (value) => HEIGHT - EDGE - (HEIGHT - 2 * EDGE) * (value - low) / (high - low || 1);
    stroke(pen, [[x(0), y(0)], [x(steps), y(0)]], marks.theme.rule, 1);
    this.lines.forEach(({ name, scene, values }, k) => {
      const now = clamp(step, 0, values.length - 1), stride = Math.ceil(steps / width), colour = this.colour(scene);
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

export class Race {
  height = HEIGHT + TITLE;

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
