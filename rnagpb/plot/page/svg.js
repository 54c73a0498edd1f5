// Making SVG. Styles are attributes, so that a picture looks the same when it is saved alone.

export const COLOURS = {
  ink: "#222222",
  grey: "#777777",
  rule: "#dddddd",
  blue: "#0072b2",
  paleBlue: "#b0d4ea",
  knot: "#d55e00",
  chosen: "#e6c700",
  partner: "#cc3399",
};

/** Append an element to `parent`. Text goes in as text, so a user's id is never read as markup. */
export function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
  element.textContent = text;
  parent.append(element);
  return element;
}

/** An empty picture, in place of what `holder` held. */
export function newPicture(holder, width, height) {
  holder.replaceChildren();
  const type = { "font-family": "DejaVu Sans, Arial, sans-serif", "font-size": 11, "text-anchor": "middle" };
  return add(holder, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, fill: COLOURS.ink, ...type });
}

/** A part of the picture that hides whatever leaves its rectangle, and keeps the picture's coordinates. */
export function addClipped(parent, x, y, width, height) {
  return add(parent, "svg", { x, y, width, height, viewBox: `${x} ${y} ${width} ${height}` });
}

export function addLines(parent, steps, stroke, width, more = {}) {
  return add(parent, "path", { d: steps.join(""), fill: "none", stroke, "stroke-width": width, ...more });
}

/** The steps of a path round a rectangle. */
export function box(x, y, width, height) {
  return `M${x.toFixed(1)} ${y.toFixed(1)}h${width.toFixed(2)}v${height.toFixed(2)}h${(-width).toFixed(2)}z`;
}

export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

export function download(name, text, type) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name.replace(/[^\p{L}\p{N}.-]+/gu, "_").replace(/^[._-]+/, "");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
