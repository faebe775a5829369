// The kernels in assembly/, and the memory that they work in.
import { readFileSync } from "node:fs";
import { productFile } from "../product.js";
import { asBuffer } from "./bytes.js";

export type Address = number;

/** Each is described where assembly/ defines it. */
interface Kernels {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): void };
  firstFreeByte(): Address;
  selectBlock(x: number, y: number, z: number, ...arrays: Address[]): void;
  selectInflating(at: Address, length: number, starts: Address): boolean;
  beginInflating(from: Address, fromLength: number, to: Address, length: number): void;
  inflateAll(): boolean;
  deflate(from: Address, length: number, to: Address): Address;
  readLabels(text: Address, end: Address, to: Address): number;
  readPoints(text: Address, end: Address, to: Address): number;
  writeDecimals(labels: Address, count: number, first: number, second: number, to: Address): Address;
  count(counts: Address): number;
  findStray(): number;
  probe(palette: Address, points: Address, count: number, x: number, y: number, z: number, labels: Address): void;
  beginRuns(to: Address, latest: Address): void;
  addRuns(mask: Address, ...gridAndOrigin: number[]): Address;
  tableWords(): number;
  valueWords(): number;
  transcode(channel: Address, palette: number, tables: number, values: number): void;
  halve(priorities: Address, labels: Address, zeros: Address, depth: number, sparse: boolean): void;
  findCells(wide: Address, ids: Address, cells: Address): number;
  packCells(channel: Address, words: number, cells: number): boolean;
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

const KERNELS_FILE = productFile("dist/kernels.wasm");
const PAGE_BYTES = 2 ** 16;
/** A kernel may read or write this far past the end of an array. */
const SLACK_BYTES = 320;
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
    if (space.memory.length > KEPT_BYTES && top === space.kernels.firstFreeByte()) current = undefined;
  }
}

export class Workspace {
  readonly kernels = new WebAssembly.Instance((compiled ??= new WebAssembly.Module(readFileSync(KERNELS_FILE))))
    .exports;
  top: Address = this.kernels.firstFreeByte();
  /** Valid until more is reserved. */
  memory = new Uint8Array(this.kernels.memory.buffer);

  /** Holds whatever was there before. */
  reserve(length: number): Address {
    const at = 64 * Math.ceil(this.top / 64);
    this.top = at + length + SLACK_BYTES;
    if (this.top > this.memory.length) {
      this.kernels.memory.grow(Math.ceil((this.top - this.memory.length) / PAGE_BYTES));
      this.memory = new Uint8Array(this.kernels.memory.buffer);
    }
    return at;
  }

  zeros(length: number): Address {
    const at = this.reserve(length);
    this.memory.fill(0, at, at + length);
    return at;
  }

  /** What lies in the workspace already stays where it is. */
  put(view: ArrayBufferView): Address {
    if (view.buffer === this.memory.buffer) return view.byteOffset;
    const at = this.reserve(view.byteLength);
    this.memory.set(view instanceof Uint8Array ? view : asBuffer(view), at);
    return at;
  }

  /** Valid until more is reserved. */
  bytesAt(at: Address, length: number): Uint8Array {
    return this.memory.subarray(at, at + length);
  }

  copyOf(at: Address, length: number): ArrayBuffer {
    return this.memory.buffer.slice(at, at + length);
  }
}
