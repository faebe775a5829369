import { Int32List, viewAs } from "../bytes.js";
import { volumeOf, type Point } from "../geometry.js";
import { bitsFor, laidOut, SUB_BLOCK_VOXELS, type LabelBlock } from "./label-block.js";
import { LabelTable } from "./label-table.js";
import { labelsOf } from "./label.js";

/** The id of label 0 in every builder. */
export const BACKGROUND_ID = 0;

const indices = new Uint16Array(SUB_BLOCK_VOXELS);

/** Makes a block from its sub-blocks, which are added in order. Labels are named by their ids: their numbers in `table`. */
export class BlockBuilder {
  readonly table = new LabelTable();
  private readonly counts: Uint16Array;
  private readonly slots = new Int32List(1024);
  private packed = new Uint8Array(4096);
  private packedLength = 0;
  private added = 0;
  /** By id, one more than its index in the sub-block being added, or 0 if it is not there. */
  private indexOfId = new Uint16Array(256);

  constructor(private readonly grid: Point) {
    this.counts = new Uint16Array(volumeOf(grid));
    this.table.add(0, 0);
  }

  addSolid(id: number): void {
    this.slots.push(id);
    this.counts[this.added++] = 1;
  }

  /** Copies `count` sub-blocks from `s` on without unpacking them. `ids` gives the id for each position in the source's palette. */
  addCopy(source: LabelBlock, s: number, ids: Int32Array, count = 1): void {
    const { slotStarts, packedStarts, slots } = source;
    const [first, end] = [slotStarts[s], s + count];
    const to = this.slots.extend(slotStarts[end] - first) - first;
    const { values } = this.slots;
    for (let slot = first; slot < slotStarts[end]; slot++) values[to + slot] = ids[slots[slot]];
    for (let each = s; each < end; each++) this.counts[this.added++] = slotStarts[each + 1] - slotStarts[each];
    if (packedStarts[end] === packedStarts[s]) return;
    const at = this.extendPacked(packedStarts[end] - packedStarts[s]);
    this.packed.set(source.packed.subarray(packedStarts[s], packedStarts[end]), at);
  }

  /** Adds a sub-block from the ids of its 512 voxels. */
  addVoxels(ids: Int32Array): void {
    if (this.indexOfId.length < this.table.size) this.indexOfId = new Uint16Array(2 * this.table.size);
    const { indexOfId, slots } = this;
    const firstSlot = slots.length;
    let count = 0;
    for (let i = 0; i < SUB_BLOCK_VOXELS; i++) {
      if (indexOfId[ids[i]] === 0) {
        indexOfId[ids[i]] = ++count;
        slots.push(ids[i]);
      }
      indices[i] = indexOfId[ids[i]] - 1;
    }
    for (let slot = firstSlot; slot < slots.length; slot++) indexOfId[slots.values[slot]] = 0;
    this.counts[this.added++] = count;
    if (count > 1) this.pack(bitsFor(count));
  }

  /** The palette of the result holds each label once, and only those that a sub-block names. */
  finish(): LabelBlock {
    const used = new LabelTable();
    const { words } = this.table;
    const positions = new Int32Array(this.table.size).fill(-1);
    const slots = this.slots.toArray().map((id) => {
      if (positions[id] < 0) positions[id] = used.add(words[2 * id], words[2 * id + 1]);
      return positions[id];
    });
    const labels = labelsOf(used.words.slice(0, 2 * used.size));
    return laidOut(this.grid, labels, this.counts, viewAs(Uint32Array, slots), this.packed.slice(0, this.packedLength));
  }

  private pack(bits: number): void {
    let at = this.extendPacked(64 * bits);
    const { packed } = this;
    for (let i = 0, held = 0, heldBits = 0; i < SUB_BLOCK_VOXELS; i++) {
      held = (held << bits) | indices[i];
      for (heldBits += bits; heldBits >= 8;) packed[at++] = held >>> (heldBits -= 8);
    }
  }

  private extendPacked(length: number): number {
    const at = this.packedLength;
    this.packedLength += length;
    if (this.packedLength > this.packed.length) {
      const larger = new Uint8Array(2 * this.packedLength);
      larger.set(this.packed);
      this.packed = larger;
    }
    return at;
  }
}
