// Puts many small marks on a canvas at once.
//
// Without a graphics card, a canvas spends about 7 µs on each image, however small. Copying the
// marks' pixels into one image takes a fifth of that.

const FEWEST = 200; // marks
const MOST_PIXELS = 1500; // of the canvas, for each mark

const sheets = new WeakMap(); // One for each canvas.
const markPixels = new WeakMap();

/** Whether so many marks are quicker this way. */
export const isCrowded = ({ canvas }, marks) => marks >= FEWEST && canvas.width * canvas.height <= MOST_PIXELS * marks;

/** It stands in for the pen of `Marks`' sprites, until `finish` hands all over to the real one. */
export class CrowdPen {
  constructor(pen, ratio) {
    const { width, height } = pen.canvas;
    let sheet = sheets.get(pen);
    if (sheet?.data.width !== width || sheet.data.height !== height) {
      const data = new ImageData(width, height), canvas = Object.assign(document.createElement("canvas"), { width, height });
      sheet = { data, canvas, pixels: new Uint32Array(data.data.buffer) };
      sheets.set(pen, sheet);
    }
    sheet.pixels.fill(0);
    Object.assign(this, { pen, ratio, width, height }, sheet);
  }

  /** Where two marks overlap, the more opaque pixel stays. */
  drawImage(image, x, y) {
    const { pixels, width, height, ratio } = this, side = image.width;
    let mark = markPixels.get(image);
    if (!mark) {
      mark = new Uint32Array(image.getContext("2d").getImageData(0, 0, side, side).data.buffer);
      markPixels.set(image, mark);
    }
    const left = Math.round(x * ratio), top = Math.round(y * ratio);
    const first = Math.max(-left, 0), last = Math.min(side, width - left);
    for (let row = Math.max(-top, 0); row < Math.min(side, height - top); row++) {
      const from = row * side, to = (top + row) * width + left;
      for (let column = first; column < last; column++) {
        const pixel = mark[from + column];
        if (pixel >>> 24 >= pixels[to + column] >>> 24) pixels[to + column] = pixel;
      }
    }
  }

  finish() {
    this.canvas.getContext("2d").putImageData(this.data, 0, 0);
    this.pen.drawImage(this.canvas, 0, 0, this.width / this.ratio, this.height / this.ratio);
  }
}
