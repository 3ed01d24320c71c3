// Mouse and touch on a map: drag, pinch, wheel, click and hover.

const SLACK = 6; // pixels that a click may slip
const SCROLLING = 400; // milliseconds after which a page that has scrolled is at rest
const TAP = 0.3; // cells round a robot's centre in which a tap picks it; the rest belongs to the links

/** On a large map a few agents are drawn larger than their cells, and are picked as they are drawn. */
function tapReach({ scene, radius, scale }) {
  return !scene.swarm && radius > 0.75 * scale ? 1.5 * radius : TAP * scale;
}

export function listen(playback, panel, map) {
  const fingers = new Map();
  const { scene } = panel;
  let travelled = 0, scrolledAt = -Infinity;
  const within = ({ clientX, clientY }) => {
    const { left, top } = map.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  const grip = () => {
    const [[x, y], [otherX, otherY] = [x, y]] = fingers.values();
    return { x: (x + otherX) / 2, y: (y + otherY) / 2, spread: Math.hypot(x - otherX, y - otherY) };
  };

  map.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    travelled = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, within(event));
    map.setPointerCapture(event.pointerId);
  });
  map.addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return playback.hover(scene, within(event));
    const before = grip();
    fingers.set(event.pointerId, within(event));
    const { x, y, spread } = grip();
    travelled += Math.hypot(x - before.x, y - before.y);
    if (travelled < SLACK) return;
    playback.hover(null);
    playback.pan(x - before.x, y - before.y, scene);
    if (spread && before.spread) playback.zoomBy(spread / before.spread, scene, [x, y]);
  });
  map.addEventListener("pointerup", (event) => {
    if (!fingers.delete(event.pointerId) || travelled >= SLACK) return;
    const at = within(event), byMouse = event.pointerType === "mouse";
    const agent = panel.agentAt(...at, playback.time, byMouse ? Math.max(panel.reach, SLACK) : tapReach(panel.view));
    // A finger cannot hover, so it must be able to read the followed agent's own prices by a tap.
    const reading = !byMouse && agent === null && scene.ownPrices.length > 0 && scene.grid.cell(...panel.view.cell(...at).map(Math.round)) >= 0;
    if (!reading) playback.follow(agent, scene);
    playback.hover(agent === null || (!byMouse && playback.camera.zoom === 1) ? scene : null, at);
  });
  map.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  map.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && playback.hover(null));
  // One finger scrolls the page past a map that fits. Two are always ours.
  map.addEventListener("touchmove", (event) => {
    if (event.touches.length > 1 && event.cancelable) event.preventDefault();
  }, { passive: false });
  window.addEventListener("scroll", (event) => { scrolledAt = event.timeStamp; }, { passive: true });
  map.addEventListener("wheel", (event) => {
    // The wheel scrolls a notebook until the map is clicked, and any page once the map fits.
    const ours = event.ctrlKey || playback.recording.alone || map.getRootNode().activeElement;
    const passing = event.deltaY >= 0 || event.timeStamp - scrolledAt < SCROLLING;
    if (!ours || (playback.camera.zoom === 1 && passing && !event.ctrlKey)) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1) * (event.ctrlKey ? 4 : 1);
    playback.zoomBy(Math.exp(-Math.max(-200, Math.min(pixels, 200)) / 400), scene, within(event));
  }, { passive: false });
}
