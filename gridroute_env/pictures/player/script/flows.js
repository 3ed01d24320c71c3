// An agent's flow as widths, as in pictures/drawing/flows.py.

import { stroke } from "./marks.js";

/** The distance between two agents' tracks, in cells. */
const pitch = ({ scene, style: { FLOWS } }) => Math.min(FLOWS.widest, FLOWS.room / Math.ceil(scene.agents / 2));

/** The pixels at the two ends of a link, on the agent's own track. At its start and goal a link only moves sideways. */
export function linkOnTrack(view, agent, link) {
  const { scene, style: { FLOWS } } = view, { grid } = scene, ends = [scene.origins[agent], scene.goal(0, agent)];
  const shift = (FLOWS.clear + pitch(view) * (Math.floor(agent / 2) + 0.5)) * (agent % 2 ? 1 : -1);
  const isLevel = grid.row(link[0]) === grid.row(link[1]);
  return link.map((cell) => {
    const along = ends.includes(cell) ? 0 : shift;
    return view.place(grid.row(cell) + (isLevel ? shift : along), grid.column(cell) + (isLevel ? along : shift));
  });
}

/** Each link is as wide as the agent's flow on it. It lies on its track, unless `central`. */
export function drawFlow(pen, view, agent, colour, central = false) {
  const { flows, agents } = view.scene, { FLOWS } = view.style, first = agent * flows.length / agents;
  const whole = Math.max(FLOWS.fills * pitch(view) * view.scale, FLOWS.least);
  view.eachLink((link, at, cells) => {
    const share = Math.min(flows[first + link], 1);
    if (share <= FLOWS.faintest) return;
    const ends = central ? [at(0, 0), at(1, 0)] : linkOnTrack(view, agent, cells);
    stroke(pen, ends, colour, Math.max(whole * share, FLOWS.thinnest), "square");
  });
}
