// The maps of all runs: where robots wait, and the lanes that the prices make.

import { make } from "./dom.js";
import { drawStill } from "./panel.js";
import { Sheet } from "./sheet.js";
import { aboutPlace } from "./words.js";

export class Overview {
  sheet = new Sheet();

  constructor(recording) {
    this.recording = recording;
    const priced = recording.overview.some(({ layer }) => layer === "prices");
    const where = `Where robots wait${recording.scenes.some((scene) => scene.headings) ? " or turn" : ""}`;
    const title = priced ? `${where}, and how the prices steer them` : where;
    this.element = make("section", { class: "overview" }, make("h2", {}, title), this.sheet.element);
  }

  draw(marks, theme) {
    const { overview, scenes, legends } = this.recording;
    const maps = overview.map(({ source, title, layer }) => ({
      title,
      under: layer === "prices" && overview.length > scenes.length + 1 ? source : null,
      note: layer === "waiting" ? scenes[source].summary : "",
      scene: scenes[source],
      layers: new Set([layer]),
      draw: drawStill,
      about: aboutPlace,
    }));
    this.sheet.show(maps, legends[theme].overview, marks);
  }
}
