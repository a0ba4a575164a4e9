// What takes up each part of the drawing's frame. A box is [left, top, right, bottom], in pixels.

import { clamp } from "./dom.js";

export const [LINK, MARK, TEXT, LEADER] = [1, 2, 4, 8];
export const ANYTHING = LINK | MARK | TEXT | LEADER;
const CELL = 1.5;

const around = ([x, y], reach) => [x - reach, y - reach, x + reach, y + reach];

export class Room {
  #size;
  #columns;
  #cells;

  constructor(size) {
    const [columns, rows] = size.map((side) => Math.ceil(side / CELL));
    [this.#size, this.#columns, this.#cells] = [size, columns, new Uint8Array(columns * rows)];
  }

  /** Whether `test` holds at any cell that the box touches. */
  #some([left, top, right, bottom], test) {
    const [width, height] = this.#size;
    const [from, to] = [Math.floor(Math.max(left, 0) / CELL), Math.min(right, width) / CELL];
    const end = Math.min(bottom, height) / CELL;
    for (let row = Math.floor(Math.max(top, 0) / CELL); row < end; row++) {
      for (let column = from; column < to; column++) {
        if (test(row * this.#columns + column)) return true;
      }
    }
    return false;
  }

  /** Points a cell apart, along the part of a line that is in the frame. */
  #along(from, to) {
    const shift = to.map((end, axis) => end - from[axis] || 1e-9);
    const crossings = this.#size.map((side, axis) =>
      [0, side].map((edge) => clamp((edge - from[axis]) / shift[axis], 0, 1)),
    );
    const first = Math.max(...crossings.map((pair) => Math.min(...pair)));
    const last = Math.min(...crossings.map((pair) => Math.max(...pair)));
    const [points, step] = [[], CELL / Math.hypot(...shift)];
    for (let share = first; share <= last; share += step) {
      points.push([from[0] + share * shift[0], from[1] + share * shift[1]]);
    }
    return points;
  }

  take(box, kind) {
    this.#some(box, (cell) => void (this.#cells[cell] |= kind));
  }

  takeLine(from, to, width, kind) {
    for (const point of this.#along(from, to)) this.take(around(point, width / 2), kind);
  }

  takeDisc([x, y], radius, kind) {
    for (let rise = -radius; rise <= radius; rise++) {
      const half = Math.sqrt(radius ** 2 - rise ** 2);
      this.take([x - half, y + rise, x + half, y + rise + 0.1], kind);
    }
  }

  /** Whether the box is in the frame, and free of these kinds of things. */
  has(box, kinds) {
    const [width, height] = this.#size;
    const inside = box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height;
    return inside && !this.#some(box, (cell) => this.#cells[cell] & kinds);
  }

  hasLine(from, to, kinds) {
    return this.#along(from, to).every((point) => this.has(around(point, 0.5), kinds));
  }
}
