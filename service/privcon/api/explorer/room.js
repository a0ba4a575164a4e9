// What takes up each part of the drawing's frame. A box is [left, top, right, bottom], in pixels.

import { clamp } from "./dom.js";

export const [LINK, MARK, TEXT, LEADER] = [1, 2, 4, 8];
export const ANYTHING = LINK | MARK | TEXT | LEADER;
const CELL = 1.5;

export class Room {
  #size;
  #columns;
  #cells;

  constructor(size) {
    const [columns, rows] = size.map((side) => Math.ceil(side / CELL));
    [this.#size, this.#columns, this.#cells] = [size, columns, new Uint8Array(columns * rows)];
  }

  /** Add `added` to every cell that the box touches, unless one has `sought`: then return true. */
  #visit(left, top, right, bottom, added, sought) {
    const first = Math.floor(Math.max(left, 0) / CELL);
    const last = Math.min(right, this.#size[0]) / CELL;
    const end = Math.min(bottom, this.#size[1]) / CELL;
    for (let row = Math.floor(Math.max(top, 0) / CELL); row < end; row++) {
      const start = row * this.#columns;
      for (let cell = start + first; cell < start + last; cell++) {
        if (this.#cells[cell] & sought) return true;
        this.#cells[cell] |= added;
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
    this.#visit(...box, kind, 0);
  }

  takeLine(from, to, width, kind) {
    const half = width / 2;
    for (const [x, y] of this.#along(from, to)) {
      this.#visit(x - half, y - half, x + half, y + half, kind, 0);
    }
  }

  takeDisc([x, y], radius, kind) {
    for (let rise = -radius; rise <= radius; rise++) {
      const half = Math.sqrt(radius ** 2 - rise ** 2);
      this.#visit(x - half, y + rise, x + half, y + rise + 0.1, kind, 0);
    }
  }

  /** Whether the box is in the frame, and free of these kinds of things. */
  has(box, kinds) {
    const [width, height] = this.#size;
    const inside = box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height;
    return inside && !this.#visit(...box, 0, kinds);
  }

  hasLine(from, to, kinds) {
    return this.#along(from, to).every(([x, y]) => this.has([x, y, x + 0.1, y + 0.1], kinds));
  }
}
