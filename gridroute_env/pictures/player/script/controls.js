// The buttons, the timeline and the keys. They only call the playback's methods.

import { make, whole } from "./dom.js";
import { SPEEDS } from "./playback.js";

const ICONS = {
  play: "M7 4v16l13-8z",
  pause: "M6 4h4v16H6zM14 4h4v16h-4z",
  back: "M6 6h2v12H6zM18 6v12l-9-6z",
  forward: "M16 6h2v12h-2zM6 6v12l9-6z",
  plus: "M11 5h2v6h6v2h-6v6h-2v-6H5v-2h6z",
  minus: "M5 11h14v2H5z",
  fit: "M4 4h6v2H6v4H4zM14 4h6v6h-2V6h-4zM4 14h2v4h4v2H4zM18 14h2v6h-6v-2h4z",
};
const HELP = [
  ["Space", "play or pause"],
  ["← →, Home, End", "step, jump"],
  ["↑ ↓", "speed"],
  ["wheel, pinch, + −, 0", "zoom, fit"],
  ["drag, Shift + arrows", "pan"],
  ["click an agent, A, Esc", "follow it, the next one, none"],
  ["hover or tap on a link", "its price"],
  ["P or Tab to a map, arrows, Esc", "read the prices of a cell, move on, stop"],
  ["1 to 7", "layers"],
  ["N", "next collision, or other fault"],
];
const ARROW_KEYS = { ArrowUp: [0, 1], ArrowDown: [0, -1], ArrowLeft: [1, 0], ArrowRight: [-1, 0] };
const SCROLLING_KEYS = [" ", "Home", "End", ...Object.keys(ARROW_KEYS)];

function icon(name) {
  const holder = make("i", { class: "icon" });
  holder.style.clipPath = `path("${ICONS[name]}")`;
  return holder;
}

function button(label, content, action) {
  const made = make("button", { type: "button", "aria-label": label, title: label }, content);
  made.addEventListener("click", action);
  return made;
}

/** A key by its letter, or by its place on the keyboard where the layout has other letters. */
function keyOf({ key, code }) {
  if (/^[a-z0-9+=]$/i.test(key)) return key.toLowerCase();
  return /^(?:Key|Digit)(.)$/.exec(code)?.[1].toLowerCase() ?? key;
}

/** `inSight` is whether the player is on the screen, and `read` puts the cursor on a map. */
export function press(playback, event, { inSight, read }) {
  const key = keyOf(event), { steps, layers } = playback.recording, tag = event.target.tagName;
  const typing = tag === "SELECT" || event.target.type === "number";
  const pressing = key === " " && ["BUTTON", "SUMMARY"].includes(tag);
  if (event.ctrlKey || event.metaKey || event.altKey || typing || pressing) return;
  if (!inSight && SCROLLING_KEYS.includes(key)) return;
  const faster = (by) => playback.setSpeed(SPEEDS[SPEEDS.indexOf(playback.speed) + by] ?? playback.speed);
  let action = {
    " ": () => playback.play(!playback.playing),
    ArrowLeft: () => playback.step(-1),
    ArrowRight: () => playback.step(1),
    ArrowUp: () => faster(1),
    ArrowDown: () => faster(-1),
    Home: () => playback.seek(0),
    End: () => playback.seek(steps),
    Escape: () => playback.follow(null),
    "+": () => playback.zoomBy(1.5),
    "=": () => playback.zoomBy(1.5),
    "-": () => playback.zoomBy(1 / 1.5),
    0: () => playback.fit(),
    a: () => playback.follow((playback.selected ?? -1) + 1),
    n: () => playback.nextFault(),
    p: read,
  }[key];
  if (/^[1-9]$/.test(key) && layers[key - 1]) action = () => playback.toggle(layers[key - 1].name);
  if (event.shiftKey && key in ARROW_KEYS) action = () => playback.pan(...ARROW_KEYS[key].map((way) => 60 * way));
  if (!action) return;
  event.preventDefault();
  event.stopPropagation();
  action();
}

export class Controls {
  constructor(playback) {
    const { recording } = playback;
    this.playback = playback;
    this.play = button("Play", icon("play"), () => playback.play(!playback.playing));
    this.scrub = make("input", { type: "range", max: recording.steps, "aria-label": "Step" });
    this.scrub.addEventListener("input", () => playback.seek(Number(this.scrub.value)));
    this.clock = make("span", { class: "clock" });
    this.speed = make("select", { "aria-label": "Speed", title: "Steps a second" },
      ...SPEEDS.map((speed) => make("option", { value: speed }, `${speed}/s`)));
    this.speed.addEventListener("change", () => playback.setSpeed(Number(this.speed.value)));
    this.bar = make("div", { class: "bar" },
      make("span", { class: "group" },
        button("Step back", icon("back"), () => playback.step(-1)),
        this.play,
        button("Step forward", icon("forward"), () => playback.step(1))),
      make("span", { class: "timeline" }, this.ticks(), this.scrub),
      this.clock,
      this.speed,
      make("span", { class: "group" },
        button("Zoom out", icon("minus"), () => playback.zoomBy(1 / 1.5)),
        button("Zoom in", icon("plus"), () => playback.zoomBy(1.5)),
        button("Fit the map", icon("fit"), () => playback.fit())));
    this.play.classList.add("main");
    this.clock.style.minWidth = `${2 * whole(recording.first + recording.steps).length + 2}ch`;
    this.makeOptions();
  }

  makeOptions() {
    const { playback } = this, { layers, scenes } = playback.recording;
    this.chips = new Map(layers.filter(({ offered }) => offered).map(({ name }) =>
      [name, button(name, name, () => playback.toggle(name))]));
    const most = Math.max(...scenes.map((scene) => scene.agents)) - 1;
    this.agent = make("input", { type: "number", min: 0, max: most, placeholder: "none" });
    this.agent.addEventListener("change", () => {
      playback.follow(this.agent.value ? Number(this.agent.value) : null);
      this.agent.value = playback.selected ?? "";
    });
    const label = scenes.some((scene) => scene.faults.length) ? "Next fault" : "Next collision";
    this.options = make("div", { class: "options" },
      make("span", { class: "chips", role: "group", "aria-label": "Layers" }, ...this.chips.values()),
      make("label", {}, scenes[0].fleet ? "follow robot" : "follow agent", this.agent));
    this.fault = make("span", { role: "status" });
    const next = button(label, `${label.toLowerCase()} ›`, () => playback.nextFault());
    this.faults = playback.faults.times.length ? make("div", { class: "options faults" }, next, this.fault) : "";
    this.help = make("details", {}, make("summary", {}, "Keys and gestures"),
      make("dl", {}, ...HELP.flatMap(([keys, effect]) => [make("dt", {}, keys), make("dd", {}, effect)])));
  }

  /** A red tick above the timeline at each fault. */
  ticks() {
    const canvas = make("canvas", { width: 1000, height: 1 }), pen = canvas.getContext("2d");
    pen.fillStyle = `rgb(${this.playback.recording.themes.light.crash})`;
    for (const time of this.playback.faults.times) pen.fillRect(996 * time / (this.playback.recording.steps || 1), 0, 4, 1);
    return canvas;
  }

  showTime() {
    const { first, steps } = this.playback.recording, step = Math.floor(this.playback.time);
    this.scrub.value = step;
    this.scrub.style.setProperty("--done", `${100 * step / (steps || 1)}%`);
    const numberOf = (at) => this.playback.recording.scenes[0].updates[at]?.number ?? first + at;
    this.clock.textContent = `${whole(numberOf(step))} / ${whole(numberOf(steps))}`;
  }

  showState() {
    const { playing, speed, selected, layers } = this.playback, label = playing ? "Pause" : "Play";
    this.play.firstChild.style.clipPath = icon(label.toLowerCase()).style.clipPath;
    for (const name of ["aria-label", "title"]) this.play.setAttribute(name, label);
    if (Number(this.speed.value) !== speed) this.speed.value = speed;
    if (selected !== this.selected) this.agent.value = selected ?? ""; // Not while a number is typed.
    this.selected = selected;
    const { fault, recording } = this.playback, where = recording.scenes.length > 1 ? `${fault?.scene.title}. ` : "";
    const words = fault ? where + fault.text : "";
    if (words !== this.fault.textContent) this.fault.textContent = words;
    for (const [name, chip] of this.chips) chip.setAttribute("aria-pressed", layers.has(name));
  }
}
