// The element. It builds the parts, and draws them whenever the playback changes.

import { Breakdown } from "./breakdown.js";
import { Controls, press } from "./controls.js";
import { addCursor } from "./cursor.js";
import { Curve } from "./curve.js";
import { make } from "./dom.js";
import { listen } from "./gestures.js";
import { heatLayer } from "./ground.js";
import { legendEntry } from "./legend.js";
import { Marks, clamp } from "./marks.js";
import { Overview } from "./overview.js";
import { Panel } from "./panel.js";
import { Playback } from "./playback.js";
import { Race } from "./race.js";
import { unpack } from "./recording.js";
import { Tip } from "./tip.js";
import { View } from "./view.js";
import { aboutAgent, aboutPlace, counters, orWhere } from "./words.js";

const UNDER_PANELS = 215; // pixels that the controls need

class Player extends HTMLElement {
  // What a page's own scripts may read.
  get time() { return this.playback.time; }

  get playing() { return this.playback.playing; }

  get selected() { return this.playback.selected; }

  get zoom() { return this.playback.camera.zoom; }

  get centre() { return this.playback.camera.centre; }

  connectedCallback() {
    // Until this has worked, the still inside the element stays in sight.
    this.ready ??= unpack(this.dataset.recording).then((recording) => this.start(recording));
  }

  start(recording) {
    this.recording = recording;
    this.playback = new Playback(recording);
    this.dark = matchMedia("(prefers-color-scheme: dark)");
    this.build();
    this.layOut();
    this.playback.addEventListener("change", () => this.changed());
    this.playback.addEventListener("fault", () => this.revealFault());
    new ResizeObserver(() => requestAnimationFrame(() => this.layOut())).observe(this);
    window.addEventListener("resize", () => this.layOut());
    this.dark.addEventListener("change", () => this.layOut());
    new IntersectionObserver((entries) => {
      this.unseen = !entries.at(-1).isIntersecting;
      this.refresh();
    }).observe(this.figures);
    if (recording.agent !== null) this.playback.follow(recording.agent);
    this.playback.play(recording.steps > 0 && !matchMedia("(prefers-reduced-motion: reduce)").matches);
    if (recording.alone) this.root.focus({ preventScroll: true });
    this.draw();
  }

  build() {
    const { playback, recording } = this, { scenes, note, overview, breakdowns } = recording;
    this.controls = new Controls(playback);
    this.panels = scenes.map((scene) => this.buildPanel(scene));
    this.figures = make("div", { class: "panels" }, ...this.panels.map((panel) => panel.figure));
    this.legend = make("div", { class: "legend" });
    this.tip = new Tip();
    if (Race.suits(recording)) this.charts = new Race(playback);
    if (Curve.suits(recording)) this.charts = new Curve(recording);
    if (overview.length) this.overview = new Overview(recording);
    if (breakdowns.length) this.breakdown = new Breakdown(recording);
    const { bar, faults, options, help } = this.controls;
    const heading = this.overview ? make("h2", {}, scenes.length > 1 ? "The first run, side by side" : "The first run") : "";
    const cut = note ? make("p", { class: "cut" }, `${note}. Export with other steps for the rest.`) : "";
    this.root = make("div", { class: "player", tabindex: 0, role: "group", "aria-label": "Player" },
      heading, this.figures, bar, faults, this.legend, this.charts?.element ?? "", options, cut, help, this.tip.element);
    this.root.addEventListener("keydown", (event) => this.onKey(event));
    // After a click on a button, Space must pause and not click it again.
    this.root.addEventListener("click", (event) => {
      if (event.detail && event.target.closest("button")) this.root.focus({ preventScroll: true });
    });
    const parts = make("div", { class: "parts" }, this.overview?.element ?? "", this.root, this.breakdown?.element ?? "");
    this.attachShadow({ mode: "open" }).append(make("style", {}, this.constructor.css), parts);
  }

  buildPanel(scene) {
    const panel = new Panel(scene, make("canvas"), make("canvas"));
    panel.map = make("div", { class: "map", "aria-label": scene.title }, panel.still, panel.moving);
    panel.note = make("span", { class: "note" });
    panel.counts = make("span", { class: "counts" });
    const header = make("header", {}, make("strong", { title: scene.title }, scene.title), panel.note, panel.counts);
    panel.figure = make("figure", {}, header, panel.map);
    const { playback } = this;
    listen(playback, panel, panel.map);
    // From one panel to the next the cursor keeps its cell, so that their prices can be compared.
    const start = () => {
      const agent = playback.selectedIn(scene);
      if (agent !== null && playback.following) return scene.at(playback.time, agent);
      return this.lastRead ?? playback.centreOf(scene);
    };
    addCursor(panel.map, scene.grid, start, (at) => {
      this.lastRead = at ?? this.lastRead;
      playback.point(scene, at);
      this.draw();
      if (at) this.tip.reveal();
    });
    return panel;
  }

  /** Whether half of the maps are on the screen, or they fill half of it. */
  get inSight() {
    const { top, bottom, height } = this.figures.getBoundingClientRect();
    return Math.min(bottom, window.innerHeight) - Math.max(top, 0) >= Math.min(height, window.innerHeight) / 2;
  }

  onKey(event) {
    // A key that is held down scrolls on past the player. A control that has the focus is in use.
    const inControl = event.target.closest(".bar, .options") !== null;
    if (!event.repeat) this.keyIsOurs = this.inSight || inControl;
    press(this.playback, event, { inSight: this.keyIsOurs, read: () => this.read() });
  }

  /** Put the cursor on the last panel, which has the designed prices, or take it away. */
  read() {
    const wasReading = this.playback.cursor !== null;
    this.root.focus({ preventScroll: true });
    if (wasReading) return;
    const { figure, map } = this.panels.at(-1);
    figure.scrollIntoView({ block: "nearest" });
    map.focus({ preventScroll: true, focusVisible: true });
  }

  /** Scroll to the fault's sentence and to its panel. Where both do not fit, the panel wins. */
  revealFault() {
    const { figure } = this.panels.find(({ scene }) => scene === this.playback.fault.scene);
    for (const part of [this.controls.faults, figure]) part.scrollIntoView({ block: "nearest" });
  }

  /** Size the panels so that all of them are on the screen, and draw all that stands still. */
  layOut() {
    const { alone, style, themes } = this.recording, { camera } = this.playback;
    const width = this.figures.clientWidth, ratio = window.devicePixelRatio;
    // A phone's height changes whenever its address bar slides away, and a notebook's frame grows.
    const screenful = alone && width > 600 ? window.innerHeight - UNDER_PANELS - (this.charts?.height ?? 0) : 0.72 * screen.height;
    const room = clamp(screenful, 320, alone ? 2000 : 640), theme = this.dark.matches ? "dark" : "light";
    if (!width || String([width, room, ratio, theme]) === this.laidOutFor) return;
    this.laidOutFor = String([width, room, ratio, theme]);
    const across = camera.layOut(this.panels.length, width, room);
    this.figures.style.gridTemplateColumns = `repeat(${across}, minmax(0, ${camera.size.width}px))`;
    for (const { map } of this.panels) map.style.height = `${camera.size.height}px`;
    Object.assign(this, { theme, marks: new Marks(style, themes[theme], ratio), legendFor: null });
    this.overview?.draw(this.marks, theme);
    this.breakdown?.draw(this.marks, theme);
    this.charts?.layOut(this.marks);
    this.changed();
  }

  showLegend() {
    const { layers, selected } = this.playback, key = String([selected === null, ...layers]);
    if (!this.marks || key === this.legendFor) return;
    this.legendFor = key;
    const { player, followed } = this.recording.legends[this.theme];
    const shown = [...player, ...selected === null ? [] : followed].filter(({ layer, symbol }) =>
      layers.has(layer) && (symbol !== "ramp" || layer === heatLayer(layers)));
    this.legend.replaceChildren(...shown.map((entry) => legendEntry(entry, this.marks)));
  }

  viewOf(scene) {
    const { playback, marks } = this, { camera, layers, time } = playback;
    const still = scene.shownAt(time);
    const shown = { layers, picture: still.pictureAt(time), selected: playback.selectedIn(scene) };
    if (playback.fault?.scene === scene) shown.fault = playback.fault;
    const framing = { scale: camera.scale, zoomed: camera.zoom > 1, centre: playback.centreOf(scene), ...camera.size };
    return new View({ scene: still, marks, ...shown, ...framing });
  }

  showTip() {
    const { cursor, hovered, layers, time } = this.playback;
    const panel = this.panels.find(({ scene }) => scene === (cursor ?? hovered)?.scene);
    if (!panel) return this.tip.show([]);
    const { scene, view } = panel, at = cursor ? view.place(...cursor.at) : hovered.at;
    if (cursor && (at[0] < 0 || at[1] < 0 || at[0] > view.width || at[1] > view.height)) return this.tip.show([]);
    const moves = layers.has("agents") && !scene.stills.length;
    const agent = moves ? panel.agentAt(...at, time, cursor ? view.scale / 2 : panel.reach) : null;
    const lines = cursor ? orWhere(aboutPlace(view, ...cursor.at, true), scene, cursor.at) : aboutPlace(view, ...view.cell(...at));
    panel.map.classList.toggle("agent", agent !== null);
    this.tip.show(agent === null ? lines : [aboutAgent(scene, time, agent), ...lines], panel.map, at, cursor ? view.scale : 0);
  }

  changed() {
    const { selected } = this.playback;
    if (selected !== this.lastSelected) this.breakdown?.choose(selected);
    this.lastSelected = selected;
    this.controls.showState();
    this.controls.showTime();
    this.showLegend();
    this.refresh();
  }

  refresh() { this.frame ??= requestAnimationFrame((now) => this.tick(now)); }

  tick(now) {
    const running = this.playback.playing && !this.unseen;
    const seconds = Math.min((now - (this.lastFrame ?? now)) / 1000, 0.25);
    Object.assign(this, { frame: null, lastFrame: running ? now : null });
    if (running) this.playback.advance(seconds);
    if (this.draw() || running) this.refresh();
  }

  /** Returns whether any panel is rough. */
  draw() {
    if (!this.marks) return false; // Hidden so far, as in a tab that is not in front.
    const { time, layers } = this.playback;
    const rough = this.panels.map((panel) => {
      const view = this.viewOf(panel.scene), { scene, selected } = view, counts = counters(scene, time, layers);
      const note = selected === null || scene.stills.length ? scene.summary : aboutAgent(scene, time, selected);
      if (String([note, counts]) !== panel.words) {
        panel.words = String([note, counts]);
        panel.note.textContent = panel.note.title = note;
        panel.counts.replaceChildren(...counts.map(([words, kind]) => make("b", { class: kind }, words)));
      }
      panel.map.classList.toggle("zoomed", view.zoomed);
      return panel.draw(view, time);
    });
    this.charts?.draw(time);
    this.controls.showTime();
    this.showTip();
    return rough.includes(true);
  }
}

export function register(tag, css) {
  if (!customElements.get(tag)) customElements.define(tag, class extends Player { static css = css; });
}
