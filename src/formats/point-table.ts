import { Int32List } from "./bytes.js";
import { LabelTable } from "./labels/label-table.js";

/** Numbers the distinct points of a grid in the order in which they are added. Each coordinate has 20 bits and a sign. */
export class PointTable {
  /** x, y, z of each. */
  readonly coords = new Int32List(48);
  private readonly table = new LabelTable();

  get size(): number {
    return this.table.size;
  }

  add(x: number, y: number, z: number): number {
    const number = this.table.add((x << 11) | (z & 0x7ff), (y << 11) | ((z >> 11) & 0x7ff));
    if (3 * number === this.coords.length) {
      this.coords.push(x);
      this.coords.push(y);
      this.coords.push(z);
    }
    return number;
  }
}
