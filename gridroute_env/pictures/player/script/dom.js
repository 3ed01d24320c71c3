// Elements, and numbers as words.

/** An element. Strings among its children stay text, whatever they hold. */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** The pen of a canvas that has been cleared, and sized to CSS pixels at `ratio`. */
export function cleared(canvas, { width, height, ratio }) {
  const size = { width: Math.round(width * ratio), height: Math.round(height * ratio) };
  if (canvas.width !== size.width || canvas.height !== size.height) {
    Object.assign(canvas, size);
    Object.assign(canvas.style, { width: `${size.width / ratio}px`, height: `${size.height / ratio}px` });
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  return pen;
}

const THOUSANDS = new Intl.NumberFormat("en-US");

export const whole = (number) => THOUSANDS.format(number).replace("-", "−");
export const rounded = (number, digits) => String(Number(number.toPrecision(digits))).replace("-", "−");
