// The element: one clock and one camera for all of its panels.

import { Controls, SPEEDS, press } from "./controls.js";
import { listen } from "./gestures.js";
import { heatLayer } from "./ground.js";
import { legendEntry, make } from "./legend.js";
import { Marks, clamp } from "./marks.js";
import { Panel, View } from "./panel.js";
import { unpack } from "./recording.js";
import { aboutAgent, aboutPlace, counters } from "./words.js";

const HOLD = 1.5; // seconds at the end, before the episode starts again
const GAP = 16, HEADER = 34, LARGEST_CELL = 260, CELL_TO_FOLLOW = 14; // pixels

function faultTimes(scenes) {
  const times = new Set();
  for (const scene of scenes) {
    scene.crashesByHalfStep.forEach((number, half) => number && times.add(half / 2));
    for (const [step] of scene.missteps) times.add(step);
  }
  return [...times].sort((a, b) => a - b);
}

class Player extends HTMLElement {
  connectedCallback() {
    // Until this has worked, the still inside the element stays in sight.
    this.ready ??= unpack(this.dataset.recording).then((recording) => this.start(recording));
  }

  start(recording) {
    const { scenes, steps, layers } = recording;
    Object.assign(this, { recording, time: 0, rested: 0, selected: null, faults: faultTimes(scenes) });
    this.layers = new Set(layers.filter(({ on }) => on).map(({ name }) => name));
    this.speed = SPEEDS.find((speed) => speed >= clamp(steps / 25, 1, 4));
    this.build();
    this.fit();
    this.layOut();
    new ResizeObserver(() => requestAnimationFrame(() => this.layOut())).observe(this);
    window.addEventListener("resize", () => this.layOut());
    new IntersectionObserver((entries) => {
      this.unseen = !entries.at(-1).isIntersecting;
      this.refresh();
    }).observe(this);
    this.play(steps > 0 && !matchMedia("(prefers-reduced-motion: reduce)").matches);
    if (recording.alone) this.root.focus({ preventScroll: true });
    this.draw();
  }

  build() {
    const { scenes, note } = this.recording;
    this.controls = new Controls(this);
    this.panels = scenes.map((scene) => {
      const panel = new Panel(scene, make("canvas"), make("canvas"));
      panel.map = make("div", { class: "map", role: "img", "aria-label": scene.title }, panel.still, panel.moving);
      panel.note = make("span", { class: "note" });
      panel.counts = make("span", { class: "counts" });
      const header = make("header", {}, make("strong", { title: scene.title }, scene.title), panel.note, panel.counts);
      panel.figure = make("figure", {}, header, panel.map);
      listen(this, panel, panel.map);
      return panel;
    });
    this.figures = make("div", { class: "panels" }, ...this.panels.map((panel) => panel.figure));
    this.legend = make("div", { class: "legend" });
    this.tip = make("div", { class: "tip", role: "tooltip", hidden: "" });
    const { bar, options, help } = this.controls;
    const cut = note ? make("p", { class: "cut" }, `${note}. Export with other steps for the rest.`) : "";
    this.root = make("div", { class: "player", tabindex: 0, role: "group", "aria-label": "Player" },
      this.figures, bar, this.legend, options, cut, help, this.tip);
    this.root.addEventListener("keydown", (event) => press(this, event));
    // After a click on a button, Space must pause and not click it again.
    this.root.addEventListener("click", (event) => {
      if (event.detail && event.target.closest("button")) this.root.focus({ preventScroll: true });
    });
    this.attachShadow({ mode: "open" }).append(make("style", {}, this.constructor.css), this.root);
  }

  /** The rows and columns of panels that make the map largest, with all of them on the screen. */
  layOut() {
    const { rows, columns } = this.recording.grid, number = this.panels.length;
    const width = this.figures.clientWidth, ratio = window.devicePixelRatio;
    // A phone's height changes whenever its address bar slides away, and a notebook's frame grows.
    const screenful = this.recording.alone && width > 600 ? window.innerHeight - 215 : 0.72 * screen.height;
    const room = clamp(screenful, 320, this.recording.alone ? 2000 : 640);
    if (!width || String([width, room, ratio]) === this.laidOutFor) return;
    this.laidOutFor = String([width, room, ratio]);
    const [best] = this.panels.map((_, k) => {
      const across = k + 1, wide = Math.floor((width - k * GAP) / across);
      const high = Math.max(room / Math.ceil(number / across) - HEADER, 120);
      return { across, wide, scale: Math.min((wide - 2) / columns, (high - 2) / rows, LARGEST_CELL) };
    }).sort((a, b) => b.scale - a.scale);
    this.fitted = best.scale;
    this.size = {
      width: Math.min(best.wide, Math.max(Math.ceil(best.scale * columns) + 2, number > 1 ? 420 : 640)),
      height: Math.max(Math.ceil(best.scale * rows) + 2, 120),
    };
    this.figures.style.gridTemplateColumns = `repeat(${best.across}, minmax(0, ${this.size.width}px))`;
    for (const { map } of this.panels) {
      map.style.setProperty("--width", `${this.size.width}px`);
      map.style.height = `${this.size.height}px`;
    }
    this.marks = new Marks(this.recording.style, ratio);
    this.showLegend();
    this.refresh();
  }

  showLegend() {
    const shown = this.recording.legend.filter(({ layer, symbol }) =>
      this.layers.has(layer) && (symbol !== "ramp" || layer === heatLayer(this.layers)));
    if (this.marks) this.legend.replaceChildren(...shown.map((entry) => legendEntry(entry, this.marks)));
  }

  play(playing) {
    if (playing && this.time >= this.recording.steps) this.time = 0;
    Object.assign(this, { playing, rested: 0, lastFrame: null });
    this.changed();
  }

  seek(time) {
    this.time = clamp(time, 0, this.recording.steps);
    this.play(false);
  }

  step(by) { this.seek((by > 0 ? Math.floor(this.time) : Math.ceil(this.time)) + by); }

  nextFault() {
    if (!this.faults.length) return;
    if (!this.layers.has("collisions")) this.toggle("collisions");
    this.seek(this.faults.find((time) => time > this.time) ?? this.faults[0]);
  }

  setSpeed(speed) {
    this.speed = speed;
    this.changed();
  }

  toggle(layer) {
    if (!this.layers.delete(layer)) this.layers.add(layer);
    this.showLegend();
    this.changed();
  }

  /** Select an agent, or null. The camera keeps to it until the map is dragged. */
  follow(agent, panel = this.panels[0]) {
    this.release(panel);
    const exists = Number.isInteger(agent) && agent >= 0 && this.panels.some(({ scene }) => agent < scene.agents);
    Object.assign(this, { selected: exists ? agent : null, following: exists });
    if (exists && this.fitted * this.zoom < CELL_TO_FOLLOW / 2) this.zoom = CELL_TO_FOLLOW / this.fitted;
    this.changed();
  }

  release(panel) {
    if (this.following) Object.assign(this, { centre: this.centreOf(panel), following: false });
  }

  fit() {
    const { rows, columns } = this.recording.grid;
    Object.assign(this, { zoom: 1, centre: [(rows - 1) / 2, (columns - 1) / 2] });
    this.refresh();
  }

  /** Zoom, keeping the place under a pixel where it is. */
  zoomBy(factor, panel = this.panels[0], at = [this.size.width / 2, this.size.height / 2]) {
    const fixed = this.viewOf(panel).cell(...at), centre = this.centreOf(panel), before = this.zoom;
    this.zoom = clamp(this.zoom * factor, 1, Math.max(LARGEST_CELL / this.fitted, 3));
    if (this.zoom < 1.001) this.zoom = 1;
    this.centre = fixed.map((part, k) => part + (centre[k] - part) * before / this.zoom);
    this.refresh();
  }

  pan(right, down, panel = this.panels[0]) {
    if (this.zoom === 1) return;
    this.release(panel);
    const [row, column] = this.centreOf(panel), scale = this.fitted * this.zoom;
    this.centre = [row - down / scale, column - right / scale];
    this.refresh();
  }

  /** The camera stops at the edges of the map. */
  centreOf({ scene }) {
    const wanted = this.following && this.selected < scene.agents ? scene.at(this.time, this.selected) : this.centre;
    return [[scene.grid.rows, this.size.height], [scene.grid.columns, this.size.width]].map(([cells, pixels], k) => {
      const slack = Math.max(cells - pixels / (this.fitted * this.zoom), 0) / 2, middle = (cells - 1) / 2;
      return clamp(wanted[k], middle - slack, middle + slack);
    });
  }

  viewOf(panel) {
    const { scene } = panel, { marks, layers } = this, { style, ratio } = marks;
    const selected = this.selected !== null && this.selected < scene.agents ? this.selected : null;
    const camera = { scale: this.fitted * this.zoom, centre: this.centreOf(panel), ...this.size };
    return new View({ scene, marks, style, ratio, layers, selected, ...camera });
  }

  hover(panel, at) {
    this.hovered = panel && { panel, at };
    this.refresh();
  }

  showTip() {
    const { panel, at } = this.hovered ?? {}, lines = [];
    if (panel) {
      const agent = this.layers.has("agents") ? panel.agentAt(...at, this.time, 0) : null;
      if (agent !== null) lines.push(aboutAgent(panel.scene, this.time, agent));
      lines.push(...aboutPlace(panel.scene, ...panel.view.cell(...at), panel.view.selected));
      panel.map.classList.toggle("agent", agent !== null);
    }
    this.tip.hidden = !lines.length;
    if (!lines.length) return;
    this.tip.replaceChildren(...lines.map((line) => make("div", {}, line)));
    const map = panel.map.getBoundingClientRect(), root = this.root.getBoundingClientRect();
    const x = clamp(map.left - root.left + at[0] + 14, 0, Math.max(root.width - this.tip.offsetWidth, 0));
    this.tip.style.transform = `translate(${x}px, ${map.top - root.top + at[1] + 20}px)`;
  }

  changed() {
    this.controls.showState();
    this.controls.showTime();
    this.refresh();
  }

  refresh() { this.frame ??= requestAnimationFrame((now) => this.tick(now)); }

  tick(now) {
    const { steps } = this.recording, running = this.playing && !this.unseen;
    const seconds = Math.min((now - (this.lastFrame ?? now)) / 1000, 0.25);
    Object.assign(this, { frame: null, lastFrame: running ? now : null });
    if (running) {
      this.time = Math.min(this.time + seconds * this.speed, steps);
      this.rested += this.time === steps ? seconds : 0;
      if (this.rested > HOLD) Object.assign(this, { time: 0, rested: 0 });
    }
    if (this.draw() || running) this.refresh();
  }

  /** Returns whether any panel is rough. */
  draw() {
    if (!this.size) return false; // Hidden so far, as in a tab that is not in front.
    const { time, layers } = this;
    const rough = this.panels.map((panel) => {
      const view = this.viewOf(panel), { scene, selected } = view, counts = counters(scene, time, layers);
      const note = selected === null ? scene.summary : aboutAgent(scene, time, selected);
      if (String([note, counts]) !== panel.words) {
        panel.words = String([note, counts]);
        panel.note.textContent = panel.note.title = note;
        panel.counts.replaceChildren(...counts.map(([words, kind]) => make("b", { class: kind }, words)));
      }
      panel.map.classList.toggle("zoomed", this.zoom > 1);
      return panel.draw(view, time);
    });
    this.controls.showTime();
    this.showTip();
    return rough.includes(true);
  }
}

export function register(tag, css) {
  if (!customElements.get(tag)) customElements.define(tag, class extends Player { static css = css; });
}
