// The views that have the sequence as an axis. They share one window on it, so they zoom and move together.

import { litBy } from "./rna.js";
import { add, addClipped, addLines, COLOURS, clamp, newPicture } from "./svg.js";

export const LEFT = 62; // pixels for the names of rows
export const RIGHT = 14;
export const AXIS = 36; // pixels for the letters and the numbers
const FEWEST = 12; // bases in a window
const LETTER_ROOM = 7;

export class SequenceWindow {
  constructor(length) {
    this.length = length;
    this.show(0, length);
  }

  show(start, count) {
    this.count = clamp(count, Math.min(FEWEST, this.length), this.length);
    this.start = clamp(start, 0, this.length - this.count);
  }

  /** The positions that are wholly or partly in it. */
  positions() {
    const first = Math.floor(this.start);
    const stop = Math.min(this.length, Math.ceil(this.start + this.count));
    return Array.from({ length: stop - first }, (_, offset) => first + offset);
  }
}

/** A subclass gives `draw()`, which begins with `frame(height)`. */
export class WindowView {
  constructor(holder, rna, shown) {
    this.holder = holder;
    this.rna = rna;
    this.shown = shown;
  }

  /** A new picture with the sequence under a field of this height. Returns the field. */
  frame(height, width = this.holder.clientWidth) {
    this.width = Math.max(width - LEFT - RIGHT, 40);
    this.height = height;
    this.room = this.width / this.shown.count;
    this.picture = newPicture(this.holder, width, height + AXIS);
    this.lights = add(addClipped(this.picture, LEFT, 0, this.width, height + 16), "g", { class: "lights" });
    const field = addClipped(this.picture, LEFT, 0, this.width, height + AXIS);
    addLines(field, [`M${LEFT} ${height + 0.5}h${this.width}`], COLOURS.grey, 1);
    const nicks = this.rna.nicks.map((at) => `M${this.x(at - 0.5)} 0v${height + 16}`);
    addLines(field, nicks, COLOURS.ink, 1, { "stroke-dasharray": "2 3" });
    const lettered = this.room >= LETTER_ROOM;
    const letters = add(field, "g", {
      "font-family": "monospace",
      "font-size": Math.min(13, 1.4 * this.room),
    });
    for (const at of lettered ? this.shown.positions() : []) {
      add(letters, "text", { x: this.x(at), y: height + 13, "data-position": at }, this.rna.bases[at]);
    }
    const top = height + (lettered ? 16 : 0);
    for (const at of this.ticks()) {
      addLines(this.picture, [`M${this.x(at)} ${top}v4`], COLOURS.grey, 1);
      add(this.picture, "text", { x: this.x(at), y: top + 16 }, this.rna.numbers[at]);
    }
    return field;
  }

  /** The positions with round numbers, as many as have room. */
  ticks() {
    const least = Math.max(50, 10 * this.rna.numbers.at(-1).length) / this.room;
    const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
    const interval = [1, 2, 5, 10].map((digit) => digit * power).find((each) => each >= least);
    const inside = (at) => this.x(at) >= LEFT && this.x(at) <= LEFT + this.width;
    return this.shown.positions().filter((at) => inside(at) && Number(this.rna.numbers[at]) % interval === 0);
  }

  nameRow(y, text, more = {}) {
    add(this.picture, "text", { x: LEFT - 5, y: y + 4, "text-anchor": "end", ...more }, text);
  }

  x(at) {
    return LEFT + (at + 0.5 - this.shown.start) * this.room;
  }

  baseAt({ x }) {
    const at = Math.floor(this.shown.start + (x - LEFT) / this.room);
    return x >= LEFT && x < LEFT + this.width ? Math.min(at, this.rna.length - 1) : null;
  }

  light(at) {
    this.lights.replaceChildren();
    const width = Math.max(this.room, 3);
    for (const [position, colour, opacity] of litBy(this.rna, at)) {
      const place = { x: this.x(position) - width / 2, y: 0, width, height: this.height + 16 };
      const style = { fill: COLOURS[colour], opacity: 0.4 * opacity, "data-lit": position };
      add(this.lights, "rect", { ...place, ...style });
    }
  }

  /** About the pixel `point`, or else about the base `at`, or else about the middle. */
  zoom(factor, point, at = null) {
    const { start, count } = this.shown;
    const x = point?.x ?? (at === null ? LEFT + this.width / 2 : this.x(at));
    const share = clamp((x - LEFT) / this.width, 0, 1);
    this.shown.show(start, count / factor);
    this.shown.show(start + share * (count - this.shown.count), this.shown.count);
  }

  move(across) {
    this.shown.show(this.shown.start - across / this.room, this.shown.count);
  }

  /** Bring a base into view, and say whether that took a move. */
  reveal(at) {
    const { start, count } = this.shown;
    const hidden = at < start || at + 1 > start + count;
    if (hidden) this.shown.show(at - count / 2, count);
    return hidden;
  }
}
