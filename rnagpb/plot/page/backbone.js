// The conformers with their probabilities, and the angles.

import { add, addLines, box, COLOURS, clamp } from "./svg.js";
import { LEFT, WindowView } from "./window.js";

const NAMES = 24; // pixels above the bars
const BARS = 80;
const ANGLE_ROW = 44;
const ANGLE_GAP = 8;

export class ConformerView extends WindowView {
  draw() {
    const { conformers, conformerProbability, otherConformers, colourings } = this.rna;
    const { palette, indices } = colourings.conformer;
    const field = this.frame(NAMES + BARS);
    const width = this.room > 4 ? this.room - 1 : Math.max(this.room, 0.7);
    const bar = (at, from, share) =>
      box(this.x(at) - width / 2, this.height - BARS * (from + share), width, BARS * share);
    const bars = palette.map(() => []);
    const outlines = [];
    const names = add(field, "g", { "font-family": "monospace" });
    let freeFrom = 0;
    for (const at of this.shown.positions().filter((each) => conformers[each] !== "__")) {
      let filled = conformerProbability?.[at] ?? 1;
      bars[indices[at]].push(bar(at, 0, filled));
      for (const [name, probability] of this.room > 4 ? (otherConformers?.[at] ?? []) : []) {
        outlines.push(bar(at, filled, probability));
        if (this.room >= 15 && BARS * probability >= 11) {
          const y = this.height - BARS * (filled + probability / 2) + 3;
          add(names, "text", { x: this.x(at), y, fill: COLOURS.grey, "font-size": 9 }, name);
        }
        filled += probability;
      }
      if (conformers[at] !== "1a" && this.room >= 2 && this.x(at) >= freeFrom) {
        const turn = this.room < 14 ? `rotate(-90 ${this.x(at)} 12)` : "rotate(0)";
        add(names, "text", { x: this.x(at), y: 16, transform: turn }, conformers[at]);
        freeFrom = this.x(at) + 8;
      }
    }
    for (const [at, [fill]] of palette.entries()) {
      add(field, "path", { d: bars[at].join(""), fill, "fill-opacity": 0.85 });
    }
    addLines(field, outlines, "#aaaaaa", 0.5);
    for (const level of conformerProbability ? [0, 0.5, 1] : [])
      this.nameRow(this.height - BARS * level, level);
  }
}

export class AngleView extends WindowView {
  draw() {
    const rows = Object.entries(this.rna.angles);
    const field = this.frame(rows.length * (ANGLE_ROW + ANGLE_GAP) + 4);
    const [rules, bands, dots] = [[], [], []];
    for (const [row, [name, angles]] of rows.entries()) {
      const y = (degrees) => (row + 1) * (ANGLE_ROW + ANGLE_GAP) - (ANGLE_ROW * clamp(degrees, 0, 360)) / 360;
      this.nameRow(y(180), name);
      rules.push(...[0, 180, 360].map((level) => `M${LEFT} ${y(level)}h${this.width}`));
      for (const level of [0, 360]) {
        this.nameRow(y(level ? 330 : 20), `${level}°`, { "font-size": 8, fill: COLOURS.grey });
      }
      for (const at of this.shown.positions().filter((each) => angles[each] !== null)) {
        const degrees = (angles[at] + 360) % 360;
        dots.push(`M${this.x(at).toFixed(1)} ${y(degrees).toFixed(1)}h0`);
        // What leaves a row at one edge comes back at the other.
        const error = this.rna.angleErrors?.[name][at] ?? 0;
        for (const middle of [degrees - 360, degrees, degrees + 360]) {
          const [top, bottom] = [y(middle + error), y(middle - error)];
          if (bottom > top) bands.push(box(this.x(at - 0.5), top, this.room, bottom - top));
        }
      }
    }
    addLines(field, rules, COLOURS.rule, 0.7);
    add(field, "path", { d: bands.join(""), fill: COLOURS.paleBlue, "fill-opacity": 0.7 });
    addLines(field, dots, COLOURS.blue, clamp(0.5 * this.room, 1.5, 5), { "stroke-linecap": "round" });
  }
}
