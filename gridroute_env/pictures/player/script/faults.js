// The faults of a recording, in the order of time: collisions, and all else that is wrong with a plan.

import { aboutCollision } from "./words.js";

/** Who meets at a place. A swap lies between two steps and two cells. */
function agentsAt(scene, time, [row, column], pairs) {
  const { grid } = scene, there = [];
  for (let agent = 0; agent < scene.agents; agent++) {
    const from = scene.cell(Math.floor(time), agent), to = scene.cell(Math.ceil(time), agent);
    if (grid.row(from) + grid.row(to) === 2 * row && grid.column(from) + grid.column(to) === 2 * column) there.push(agent);
  }
  // Those that have arrived take part only where they stay on the floor, which the count tells.
  const moving = there.filter((agent) => scene.fleet || scene.arrivals[agent] >= time);
  return moving.length * (moving.length - 1) / 2 >= pairs ? moving : there;
}

function collisionsAt(scene, time) {
  if (time > scene.steps) return [];
  const first = scene.crashesUntil(time - 0.5), width = 2 * scene.grid.columns;
  return Array.from(scene.crashPlaces.subarray(first, scene.crashesUntil(time)), (code, k) => {
    const place = [Math.floor(code / width) / 2, code % width / 2];
    const agents = agentsAt(scene, time, place, scene.crashPairs[first + k]);
    return { scene, time, place, text: aboutCollision(scene, time, place, agents) };
  });
}

export class Faults {
  constructor(scenes) {
    const times = new Set();
    for (const scene of scenes) {
      scene.crashesByHalfStep.forEach((number, half) => number && times.add(half / 2));
      for (const [step] of scene.faults) times.add(step);
    }
    Object.assign(this, { scenes, times: [...times].sort((a, b) => a - b) });
  }

  /** Each has its scene, its time, its [row, column], its sentence, and its rank among those of that time. */
  at(time) {
    return this.scenes.flatMap((scene) => [
      ...collisionsAt(scene, time),
      ...scene.faults.filter(([step]) => step === time).map(([, agent, text]) => ({ scene, time, place: scene.at(time, agent), text })),
    ]).map((fault, rank) => ({ ...fault, rank }));
  }

  /** The one after the `shown` fault, or else the first from `time` on. After the last comes the first. */
  next(time, shown) {
    const sameTime = shown && this.at(shown.time)[shown.rank + 1];
    return sameTime ?? this.at(this.times.find((later) => (shown ? later > time : later >= time)) ?? this.times[0])[0];
  }
}
