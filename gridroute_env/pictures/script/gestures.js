// Mouse and touch on a map: drag, pinch, wheel, click and hover.

const SLACK = 6; // pixels that a click may slip

export function listen(player, panel, map) {
  const fingers = new Map();
  let travelled = 0;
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
    if (!fingers.has(event.pointerId)) return player.hover(panel, within(event));
    const before = grip();
    fingers.set(event.pointerId, within(event));
    const { x, y, spread } = grip();
    travelled += Math.hypot(x - before.x, y - before.y);
    if (travelled < SLACK) return;
    player.hover(null);
    player.pan(x - before.x, y - before.y, panel);
    if (spread && before.spread) player.zoomBy(spread / before.spread, panel, [x, y]);
  });
  map.addEventListener("pointerup", (event) => {
    if (!fingers.delete(event.pointerId) || travelled >= SLACK) return;
    const at = within(event), agent = panel.agentAt(...at, player.time, event.pointerType === "mouse" ? 6 : 12);
    player.follow(agent, panel);
    player.hover(agent === null ? panel : null, at);
  });
  map.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  map.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && player.hover(null));
  // One finger scrolls the page past a map that fits. Two are always ours.
  map.addEventListener("touchmove", (event) => {
    if (event.touches.length > 1 && event.cancelable) event.preventDefault();
  }, { passive: false });
  map.addEventListener("wheel", (event) => {
    // The wheel scrolls a notebook until the player is clicked, and any page once the map fits.
    const ours = event.ctrlKey || player.recording.alone || player.shadowRoot.activeElement;
    if (!ours || (player.zoom === 1 && event.deltaY >= 0 && !event.ctrlKey)) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1) * (event.ctrlKey ? 4 : 1);
    player.zoomBy(Math.exp(-Math.max(-200, Math.min(pixels, 200)) / 400), panel, within(event));
  }, { passive: false });
}
