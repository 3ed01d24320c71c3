// Unpacks what pictures/player/packing.py packs.

async function unpackArray({ packed, bytes, real }) {
  const text = atob(packed), deflated = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) deflated[k] = text.charCodeAt(k);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  if (bytes === 1) return planes;
  const length = planes.length / bytes, words = new Uint32Array(length);
  for (let plane = 0; plane < Math.min(bytes, 4); plane++) {
    for (let k = 0; k < length; k++) words[k] |= planes[plane * length + k] << (8 * plane);
  }
  return real ? new Float32Array(words.buffer) : words;
}

export async function unpackAll(value) {
  if (value === null || typeof value !== "object") return value;
  if ("packed" in value) return unpackArray(value);
  await Promise.all(Object.keys(value).map(async (key) => {
    value[key] = await unpackAll(value[key]);
  }));
  return value;
}

/** The rows of a table that was packed column by column. */
export function table(values, columns) {
  const length = values.length / columns;
  return Array.from({ length }, (_, k) =>
    Array.from({ length: columns }, (_, column) => values[column * length + k]));
}
