// The state that the controls change and the panels show: the clock, the layers, the selection
// and the camera. It knows nothing of the page, and sends a "change" event after each change.

import { Camera } from "./camera.js";
import { Faults } from "./faults.js";
import { clamp } from "./marks.js";

export const SPEEDS = [0.5, 1, 2, 4, 8, 15, 30, 60, 120];
const HOLD = 1.5; // seconds at the end, before the episode starts again
const CELL_TO_FOLLOW = 14; // pixels

export class Playback extends EventTarget {
  playing = false;
  rested = 0;
  selected = null;
  following = false;
  hovered = null;
  cursor = null;
  fault = null; // the one that is shown

  constructor(recording) {
    super();
    const { scenes, steps, layers, start, grid } = recording;
    Object.assign(this, { recording, time: start, faults: new Faults(scenes), camera: new Camera(grid) });
    this.layers = new Set(layers.filter(({ on }) => on).map(({ name }) => name));
    // A crowd shows its jams and its lanes at a speed at which single robots can still be followed.
    this.speed = SPEEDS.find((speed) => speed >= clamp(steps / (scenes[0].updates.length ? 12 : 25), 1, scenes[0].swarm ? 8 : 4));
  }

  changed() { this.dispatchEvent(new Event("change")); }

  /** Let some seconds of play go by. */
  advance(seconds) {
    const { steps, start } = this.recording;
    this.time = Math.min(this.time + seconds * this.speed, steps);
    this.rested += this.time === steps ? seconds : 0;
    if (this.rested > HOLD) Object.assign(this, { time: start, rested: 0 });
  }

  play(playing) {
    if (playing && this.time >= this.recording.steps) this.time = this.recording.start;
    Object.assign(this, { playing, rested: 0 });
    if (playing || this.time !== this.fault?.time) this.fault = null;
    this.changed();
  }

  seek(time) {
    this.time = clamp(time, 0, this.recording.steps);
    this.play(false);
  }

  step(by) { this.seek((by > 0 ? Math.floor(this.time) : Math.ceil(this.time)) + by); }

  nextFault() {
    if (!this.faults.times.length) return;
    const fault = this.faults.next(this.time, this.fault);
    this.layers.add("collisions").add("agents");
    this.comeClose();
    Object.assign(this, { fault, following: false, hovered: null });
    this.camera.centre = fault.place;
    this.seek(fault.time);
    this.dispatchEvent(new Event("fault"));
  }

  /** Zoom in, if the cells are too small to tell agents apart. */
  comeClose() {
    const { camera } = this;
    if (camera.scale < CELL_TO_FOLLOW / 2) camera.zoom = CELL_TO_FOLLOW / camera.fitted;
  }

  setSpeed(speed) {
    this.speed = speed;
    this.changed();
  }

  toggle(layer) {
    if (!this.layers.delete(layer)) this.layers.add(layer);
    this.changed();
  }

  /** Select an agent, or null. The camera keeps to it until the map is dragged. */
  follow(agent, scene = this.recording.scenes[0]) {
    this.release(scene);
    const exists = Number.isInteger(agent) && agent >= 0 && this.recording.scenes.some(({ agents }) => agent < agents);
    Object.assign(this, { selected: exists ? agent : null, following: exists });
    if (exists) this.comeClose();
    this.changed();
  }

  release(scene) {
    if (this.following) this.camera.centre = this.centreOf(scene);
    this.following = false;
  }

  selectedIn(scene) { return this.selected !== null && this.selected < scene.agents ? this.selected : null; }

  centreOf(scene) {
    const followed = this.following && this.selectedIn(scene) !== null;
    return this.camera.nearest(followed ? scene.at(this.time, this.selected) : this.camera.centre);
  }

  fit() {
    this.camera.fit();
    this.changed();
  }

  zoomBy(factor, scene = this.recording.scenes[0], at = undefined) {
    this.camera.zoomBy(factor, this.centreOf(scene), at);
    if (this.cursor) this.camera.include(this.cursor.at);
    this.changed();
  }

  pan(right, down, scene = this.recording.scenes[0]) {
    const { camera } = this;
    if (camera.zoom === 1) return;
    this.release(scene);
    const [row, column] = this.centreOf(scene);
    camera.centre = [row - down / camera.scale, column - right / camera.scale];
    this.changed();
  }

  /** The keyboard's cursor is on a cell of a scene, or nowhere. It stops the clock, and the camera keeps it in sight. */
  point(scene, at) {
    this.cursor = at && { scene, at };
    if (!at) return this.changed();
    this.release(scene);
    this.camera.include(at);
    this.play(false);
  }

  /** The pointer is at a pixel of a scene's panel, or nowhere. */
  hover(scene, at) {
    this.hovered = scene && { scene, at };
    this.changed();
  }
}
