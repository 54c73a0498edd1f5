// The drawing of helices and loops. Its coordinates are in backbone steps.

import { litBy } from "./rna.js";
import { add, addClipped, addLines, COLOURS, clamp, newPicture } from "./svg.js";

const LEGEND = 46; // pixels
const NARROWEST = 100;
const MARGIN = 3; // steps round the bases, for labels
const LARGEST_STEP = 60; // pixels

export class StructureView {
  constructor(holder, rna, colourChoice) {
    this.holder = holder;
    this.rna = rna;
    this.colourChoice = colourChoice;
    this.ranges = [0, 1].map((axis) => {
      const values = rna.points.map((point) => point[axis]).sort((one, other) => one - other);
      return [values[0] - MARGIN, values.at(-1) + MARGIN];
    });
    this.centre = this.ranges.map(([low, high]) => (low + high) / 2);
    this.magnification = 1;
  }

  draw() {
    this.width = Math.max(this.holder.clientWidth, NARROWEST);
    this.height = clamp(this.width * 0.8, 300, 620) - LEGEND;
    const [across, down] = this.ranges.map(([low, high]) => high - low);
    this.wholeStep = Math.min(this.width / across, this.height / down, LARGEST_STEP / 2);
    this.picture = newPicture(this.holder, this.width, this.height + LEGEND);
    this.drawing = add(addClipped(this.picture, 0, 0, this.width, this.height), "g");
    const colouring = this.rna.colourings[this.colourChoice.value];
    this.drawLines();
    this.drawBases(colouring);
    this.drawLegend(colouring);
    this.lights = add(this.drawing, "g", { class: "lights", fill: "none", "pointer-events": "none" });
    this.place();
  }

  drawLines() {
    const { points, partners, crossing, nicks, breaks, circular, labels } = this.rna;
    const line = (one, other) => `M${points.at(one)}L${points[other]}`;
    const positions = [...points.keys()];
    const joined = positions.filter(
      (at) => (at > 0 || circular) && !nicks.includes(at) && !breaks.includes(at),
    );
    const firsts = positions.filter((at) => partners[at] > at);
    const pairs = (knotted) =>
      firsts.filter((at) => crossing.has(at) === knotted).map((at) => line(at, partners[at]));
    addLines(
      this.drawing,
      joined.map((at) => line(at - 1, at)),
      COLOURS.grey,
      0.09,
    );
    addLines(
      this.drawing,
      breaks.map((at) => line(at - 1, at)),
      COLOURS.knot,
      0.09,
      { "stroke-dasharray": 0.1 },
    );
    addLines(this.drawing, pairs(false), COLOURS.ink, 0.1);
    addLines(this.drawing, pairs(true), COLOURS.knot, 0.07);
    const leaders = labels.filter((label) => label.length > 3).map((label) => `M${label.slice(3)}`);
    addLines(this.drawing, leaders, COLOURS.grey, 0.04);
  }

  drawBases({ palette, indices }) {
    const discs = add(this.drawing, "g", { stroke: COLOURS.grey, "stroke-width": 0.035 });
    // Browsers lay out very small fonts badly, so text is written 20 times too large and scaled down.
    this.text = add(this.drawing, "g", {
      transform: "scale(0.05)",
      "font-size": 12.4,
      "pointer-events": "none",
    });
    const write = (text, x, y, fill) => {
      add(this.text, "text", { x: (20 * x).toFixed(1), y: (20 * y + 4.5).toFixed(1), fill }, text);
    };
    this.rna.points.forEach(([cx, cy], at) => {
      const [fill, isDark] = palette[indices[at]];
      add(discs, "circle", { cx, cy, r: 0.44, fill, "data-position": at });
      write(this.rna.bases[at], cx, cy, isDark ? "white" : COLOURS.ink);
    });
    for (const [text, x, y] of this.rna.labels) write(text, x, y, "#555555");
  }

  drawLegend({ keys, scale }) {
    const legend = add(this.picture, "g", {
      transform: `translate(8 ${this.height + 8})`,
      "text-anchor": "start",
    });
    let [x, y] = [0, 5];
    if (scale) {
      const fade = add(legend, "linearGradient", { id: "scale" });
      for (const [at, colour] of scale.stops.entries()) {
        add(fade, "stop", { offset: at / (scale.stops.length - 1), "stop-color": colour });
      }
      add(legend, "text", { y: 9 }, "0");
      add(legend, "rect", { x: 12, width: 120, height: 10, fill: "url(#scale)", stroke: COLOURS.rule });
      add(legend, "text", { x: 137, y: 9 }, scale.highest);
      add(legend, "text", { y: 27 }, scale.label);
      x = 185;
    }
    for (const [label, fill] of Object.entries(keys)) {
      const width = 24 + 6.2 * label.length;
      if (x + width > this.width) [x, y] = [0, y + 15];
      add(legend, "circle", { cx: x + 5, cy: y, r: 5, fill, stroke: COLOURS.grey, "stroke-width": 0.5 });
      add(legend, "text", { x: x + 14, y: y + 4 }, label);
      x += width;
    }
  }

  /** Pixels for each step. */
  get step() {
    return this.wholeStep * this.magnification;
  }

  place() {
    this.centre = this.ranges.map(([low, high], axis) => {
      const half = Math.min([this.width, this.height][axis] / this.step, high - low) / 2;
      return clamp(this.centre[axis], low + half, high - half);
    });
    const [x, y] = [
      this.width / 2 - this.centre[0] * this.step,
      this.height / 2 - this.centre[1] * this.step,
    ];
    this.drawing.setAttribute("transform", `translate(${x} ${y}) scale(${this.step})`);
    this.text.style.display = this.step < 4 ? "none" : ""; // too small to read, and slow to paint
    this.holder.style.touchAction = this.magnification > 1 ? "none" : "";
  }

  inSteps({ x, y }) {
    return [
      this.centre[0] + (x - this.width / 2) / this.step,
      this.centre[1] + (y - this.height / 2) / this.step,
    ];
  }

  baseAt(point) {
    const [x, y] = this.inSteps(point);
    let [nearest, least] = [null, Math.max(0.9, 10 / this.step)];
    this.rna.points.forEach(([across, down], at) => {
      const distance = Math.hypot(across - x, down - y);
      if (distance < least) [nearest, least] = [at, distance];
    });
    return nearest;
  }

  light(at) {
    this.lights.replaceChildren();
    const r = Math.max(0.56, 5 / this.step);
    for (const [position, colour, opacity] of litBy(this.rna, at)) {
      const [cx, cy] = this.rna.points[position];
      const style = { stroke: COLOURS[colour], "stroke-width": r / 2.2, opacity, "data-lit": position };
      add(this.lights, "circle", { cx, cy, r, ...style });
    }
  }

  /** About the pixel `point`, or else about the base `at`, or else about the middle. */
  zoom(factor, point, at = null) {
    const fixed = point ? this.inSteps(point) : (this.rna.points[at] ?? this.centre);
    const before = this.magnification;
    this.magnification = clamp(before * factor, 1, LARGEST_STEP / this.wholeStep);
    this.centre = fixed.map(
      (value, axis) => value + ((this.centre[axis] - value) * before) / this.magnification,
    );
    this.place();
  }

  move(across, down) {
    this.centre = [this.centre[0] - across / this.step, this.centre[1] - down / this.step];
    this.place();
  }

  /** Bring a base into view. No other view needs to follow. */
  reveal(at) {
    const offsets = this.rna.points[at].map((value, axis) => Math.abs(value - this.centre[axis]) * this.step);
    if (offsets[0] > this.width / 2 - 10 || offsets[1] > this.height / 2 - 10) {
      this.centre = this.rna.points[at];
      this.place();
    }
    return false;
  }
}
