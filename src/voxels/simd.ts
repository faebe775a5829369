// The kernels in assembly/, and the memory that they work in.
import { readFileSync } from "node:fs";
import { asBuffer } from "../formats/bytes.js";
import type { LabelBlock } from "../formats/labels/label-block.js";

export type Address = number;

/** Each is described where assembly/ defines it. */
interface Kernels {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): void };
  firstFreeByte(): Address;
  selectBlock(x: number, y: number, z: number, ...arrays: Address[]): void;
  count(counts: Address): number;
  halve(priorities: Address, labels: Address): void;
  mask(wanted: Address, to: Address): void;
  beginPacking(counts: Address, labels: Address, packed: Address): void;
  pack(voxels: Address, across: number, down: number, rowBytes: number, planeBytes: number): void;
  paint(palette: Address, voxels: Address, ...cornerAndSize: number[]): void;
}

/** TypeScript declares this only among a browser's globals. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Kernels };
};

/** This names the built file, from src/ as well as from dist/. */
const KERNELS_FILE = new URL("../../dist/voxels/kernels.wasm", import.meta.url);
const PAGE_BYTES = 2 ** 16;
/** A kernel may read or write a vector past the end of an array. */
const SLACK_BYTES = 16;
/** WebAssembly's memory cannot shrink, so a workspace that has outgrown this is dropped. */
const KEPT_BYTES = 80 * 2 ** 20;

let compiled: object | undefined;
let current: Workspace | undefined;

/** Runs `work` in this thread's workspace, and frees what it reserved. Calls may nest. */
export function inWorkspace<T>(work: (space: Workspace) => T): T {
  const space = (current ??= new Workspace());
  const { top } = space;
  try {
    return work(space);
  } finally {
    space.top = top;
    if (space.kernels.memory.buffer.byteLength > KEPT_BYTES && top === space.kernels.firstFreeByte())
      current = undefined;
  }
}

export class Workspace {
  readonly kernels = new WebAssembly.Instance((compiled ??= new WebAssembly.Module(readFileSync(KERNELS_FILE))))
    .exports;
  top: Address = this.kernels.firstFreeByte();

  /** Holds whatever was there before. */
  reserve(length: number): Address {
    const at = 64 * Math.ceil(this.top / 64);
    this.top = at + length + SLACK_BYTES;
    const missing = this.top - this.kernels.memory.buffer.byteLength;
    if (missing > 0) this.kernels.memory.grow(Math.ceil(missing / PAGE_BYTES));
    return at;
  }

  zeros(length: number): Address {
    const at = this.reserve(length);
    this.bytesAt(at, length).fill(0);
    return at;
  }

  put(view: ArrayBufferView): Address {
    const at = this.reserve(view.byteLength);
    this.bytesAt(at, view.byteLength).set(asBuffer(view));
    return at;
  }

  /** Makes this the block that the kernels read. */
  select({ grid, slotStarts, slots, packedStarts, packed }: LabelBlock): void {
    this.kernels.selectBlock(...grid, this.put(slotStarts), this.put(slots), this.put(packedStarts), this.put(packed));
  }

  /** Valid until more is reserved. */
  bytesAt(at: Address, length: number): Uint8Array {
    return new Uint8Array(this.kernels.memory.buffer, at, length);
  }

  copyOf(at: Address, length: number): ArrayBuffer {
    return this.kernels.memory.buffer.slice(at, at + length);
  }
}
