// The arc diagram and the dot plot.

import { litBy, partnersOf } from "./rna.js";
import { add, addClipped, addLines, box, COLOURS, clamp } from "./svg.js";
import { LEFT, RIGHT, WindowView } from "./window.js";

const LEAST_ARC = 0.05; // the probability of a pair that is drawn though it is not in the structure
const SHADES = 10;
const REACTIVITY = 34; // pixels

export class ArcView extends WindowView {
  draw() {
    const { pairs, partners, crossing, reactivities } = this.rna;
    const { start, count } = this.shown;
    const inside = (at) => at >= start - 1 && at <= start + count;
    const isChosen = (first, last) => partners[first] === last;
    const drawn = pairs.filter(([i, j, p]) => (isChosen(i, j) || p >= LEAST_ARC) && (inside(i) || inside(j)));
    this.widest = Math.min(
      count,
      drawn.reduce((most, [first, last]) => Math.max(most, last - first), 1),
    );
    this.floor = clamp(this.holder.clientWidth / 5, 110, 200);
    const field = this.frame(this.floor + (reactivities ? REACTIVITY : 0));

    // One path for each colour and shade keeps a long RNA quick.
    const paths = new Map();
    for (const [first, last, probability] of drawn) {
      const kind = isChosen(first, last) ? (crossing.has(first) ? "knot" : "blue") : "grey";
      const key = `${kind} ${Math.round(SHADES * probability)}`;
      if (!paths.has(key)) paths.set(key, []);
      paths.get(key).push(this.arc(first, last));
    }
    const weight = clamp(0.25 * this.room, 0.6, 2.2);
    for (const [key, steps] of paths) {
      const [kind, shade] = key.split(" ");
      const style = {
        opacity: 0.12 + (0.88 * shade) / SHADES,
        "stroke-dasharray": kind === "knot" ? "5 3" : "none",
      };
      addLines(field, steps, COLOURS[kind], kind === "grey" ? 0.6 * weight : weight, style);
    }
    if (reactivities) this.drawReactivities(field);
  }

  drawReactivities(field) {
    const { reactivities, colourings } = this.rna;
    const bars = this.shown.positions().map((at) => {
      const height = (REACTIVITY - 4) * clamp(reactivities[at] / colourings.reactivity.scale.highest, 0, 1);
      return box(this.x(at - 0.5), this.height - height, this.room, height);
    });
    add(field, "path", { d: bars.join(""), fill: COLOURS.ink });
    this.nameRow(this.height - REACTIVITY / 2, "reactivity");
  }

  arc(first, last) {
    // In proportion, the hairpins of a long RNA would be too low to see.
    const height = (this.floor - 6) * (Math.abs(last - first) / this.widest) ** 0.7;
    const [left, right] = [this.x(Math.min(first, last)), this.x(Math.max(first, last))];
    return `M${left} ${this.floor}A${(right - left) / 2} ${height} 0 0 1 ${right} ${this.floor}`;
  }

  light(at) {
    super.light(at);
    const arcs = at === null ? [] : partnersOf(this.rna, at).map(([other]) => this.arc(at, other));
    if (arcs.length) addLines(this.lights, arcs, COLOURS.partner, 6, { opacity: 0.5 });
  }
}

export class DotView extends WindowView {
  draw() {
    const width = Math.min(this.holder.clientWidth, 640);
    const side = Math.max(width - LEFT - RIGHT, 40);
    const field = addClipped(this.frame(side, width), LEFT, 0, side, side);
    const grid = this.ticks().map((at) => `M${this.x(at)} 0v${side}M${LEFT} ${this.y(at)}h${side}`);
    addLines(field, grid, "#eeeeee", 1);
    addLines(field, [box(LEFT, 0, side, side), `M${LEFT} 0l${side} ${side}`], COLOURS.grey, 0.7);
    const nicks = this.rna.nicks.map((at) => `M${LEFT} ${this.y(at - 0.5)}h${side}`);
    addLines(field, nicks, COLOURS.ink, 1, { "stroke-dasharray": "2 3" });
    for (const at of this.ticks()) this.nameRow(clamp(this.y(at), 5, side), this.rna.numbers[at]);

    const square = (column, row, probability) => {
      const size = Math.max(this.room, 2) * Math.sqrt(probability);
      return box(this.x(column) - size / 2, this.y(row) - size / 2, size, size);
    };
    const { pairs, partners } = this.rna;
    const chosen = pairs.filter(([first, last]) => partners[first] === last);
    add(field, "path", { d: pairs.map(([i, j, p]) => square(j, i, p)).join(""), fill: COLOURS.blue });
    add(field, "path", { d: chosen.map(([i, j]) => square(i, j, 1)).join(""), fill: COLOURS.ink });
  }

  y(at) {
    return this.x(at) - LEFT;
  }

  light(at) {
    super.light(at);
    const height = Math.max(this.room, 3);
    for (const [position, colour, opacity] of litBy(this.rna, at)) {
      const place = { x: LEFT, y: this.y(position) - height / 2, width: this.width, height };
      if (place.y < this.height)
        add(this.lights, "rect", { ...place, fill: COLOURS[colour], opacity: 0.4 * opacity });
    }
  }
}
