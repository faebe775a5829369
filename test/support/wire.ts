// The byte formats, written from their descriptions a second time, voxel by voxel, with none of the server's codecs.
import { fileURLToPath } from "node:url";
import { gunzipSync, gzipSync } from "node:zlib";
import { uncompressSync } from "lz4-napi";
import protobuf from "protobufjs";
import type { Point } from "../../src/formats/geometry.js";
import { labelsIn, longestRuns, pointFrom, Voxels, type Run } from "./voxels.js";

export const hex = (text: string): Buffer => Buffer.from(text.replaceAll(/\s/g, ""), "hex");
export const int32s = (...values: number[]): Buffer => Buffer.from(Int32Array.from(values).buffer);
const uint64s = (values: bigint[]): Buffer => Buffer.from(BigUint64Array.from(values).buffer);
const cornersOf = (size: Point): Point[] => {
  const corners: Point[] = [];
  new Voxels(
    [0, 0, 0],
    pointFrom((a) => Math.ceil(size[a] / 8)),
  ).each((x, y, z) => corners.push([8 * x, 8 * y, 8 * z]));
  return corners;
};

export function packBlock({ size, labels }: Voxels): Buffer {
  const block = new Voxels([0, 0, 0], size, labels);
  const palette = [...new Set(labels)];
  const head = Buffer.concat([int32s(...size.map((side) => side / 8), palette.length), uint64s(palette)]);
  if (palette.length === 1) return head;
  const positions = new Map(palette.map((label, position) => [label, position]));
  const [counts, slots, packed]: number[][] = [[], [], []];
  for (const corner of cornersOf(size)) {
    const voxels = block.cut(corner, [8, 8, 8]).labels;
    const own = [...new Set(voxels)];
    const width = Math.ceil(Math.log2(own.length));
    const bits =
      width === 0 ? "" : Array.from(voxels, (label) => own.indexOf(label).toString(2).padStart(width, "0")).join("");
    counts.push(own.length);
    slots.push(...own.map((label) => positions.get(label) ?? -1));
    for (let at = 0; at < bits.length; at += 8) packed.push(parseInt(bits.slice(at, at + 8), 2));
  }
  return Buffer.concat([
    head,
    Buffer.from(Uint16Array.from(counts).buffer),
    Buffer.from(Int32Array.from(slots).buffer),
    Buffer.from(packed),
  ]);
}

export function unpackBlock(bytes: Buffer): BigUint64Array {
  const block = new Voxels(
    [0, 0, 0],
    pointFrom((a) => 8 * bytes.readUInt32LE(4 * a)),
  );
  const palette = labelsIn(bytes.subarray(16, 16 + 8 * bytes.readUInt32LE(12)));
  if (palette.length === 1) return block.labels.fill(palette[0]);
  const corners = cornersOf(block.size);
  const counts = corners.map((_, s) => bytes.readUInt16LE(16 + 8 * palette.length + 2 * s));
  let slotsAt = 16 + 8 * palette.length + 2 * corners.length;
  let bit = 8 * (slotsAt + 4 * counts.reduce((a, b) => a + b));
  corners.forEach((corner, s) => {
    const subBlock = Voxels.painted(corner, [8, 8, 8], () => {
      let index = 0;
      for (let left = Math.ceil(Math.log2(counts[s])); left > 0; left--, bit++)
        index = 2 * index + ((bytes[bit >> 3] >> (7 - (bit & 7))) & 1);
      return palette[bytes.readUInt32LE(slotsAt + 4 * index)];
    });
    block.paste(subBlock);
    slotsAt += 4 * counts[s];
  });
  return block.labels;
}

export function streamed(coord: Point, bytes: Uint8Array): Buffer {
  return Buffer.concat([int32s(...coord, bytes.length), bytes]);
}

export function blockStream(voxels: Voxels, blockSize: Point): Buffer {
  return Buffer.concat(
    voxels.blocks(blockSize).map((block) => streamed(block.coord, gzipSync(packBlock(block.voxels)))),
  );
}

export function readBlockStream(bytes: Buffer): { coord: Point; bytes: Buffer }[] {
  const blocks = [];
  for (let at = 0; at < bytes.length;) {
    const start = at;
    blocks.push({
      coord: pointFrom((a) => bytes.readInt32LE(start + 4 * a)),
      bytes: bytes.subarray(at + 16, (at += 16 + bytes.readInt32LE(at + 12))),
    });
  }
  return blocks;
}

export const unpackGzipped = (bytes: Buffer): BigUint64Array => unpackBlock(gunzipSync(bytes));
export const unlz4 = (block: Buffer, length: number): Buffer => uncompressSync(Buffer.concat([int32s(length), block]));

export function sparseVolume(runs: readonly Run[]): Buffer {
  return Buffer.concat([hex("00 03 00 00"), int32s(0, runs.length), Buffer.from(Int32Array.from(runs.flat()).buffer)]);
}

export function readRuns(bytes: Buffer): Run[] {
  const run = (_: unknown, i: number): Run => [0, 4, 8, 12].map((at) => bytes.readInt32LE(16 * i + at)) as Run;
  return longestRuns(Array.from({ length: bytes.length / 16 }, run));
}

export function readSparseVolume(bytes: Buffer): Run[] {
  if (bytes.length !== 12 + 16 * bytes.readUInt32LE(8)) throw new Error("the header's number of runs is wrong");
  return readRuns(bytes.subarray(12));
}

export function readBinaryBlocks(bytes: Buffer): Run[] {
  const size = pointFrom((a) => 8 * bytes.readUInt32LE(4 * a));
  const runs: Run[] = [];
  for (let at = 20; at < bytes.length;) {
    const start = at;
    const origin = pointFrom((a) => bytes.readInt32LE(start + 4 * a));
    const whole = bytes[(at += 13) - 1];
    for (const corner of cornersOf(size)) {
      const content = whole === 2 ? bytes[at++] : whole;
      new Voxels(
        pointFrom((a) => origin[a] + corner[a]),
        [8, 8, 8],
      ).each((x, y, z, i) => {
        if (content === 2 ? (bytes[at + (i >> 3)] >> (i & 7)) & 1 : content) runs.push([x, y, z, 1]);
      });
      if (content === 2) at += 64;
    }
  }
  return longestRuns(runs);
}

export function readCompressedSegmentation(file: Buffer, size: Point): BigUint64Array {
  const bytes = file.subarray(4 * file.readUInt32LE(0));
  const volume = new Voxels([0, 0, 0], size);
  cornersOf(size).forEach((corner, cell) => {
    const [tableAt, width, valuesAt] = [
      bytes.readUIntLE(8 * cell, 3),
      bytes[8 * cell + 3],
      bytes.readUInt32LE(8 * cell + 4),
    ];
    let bit = 0;
    volume.paste(
      Voxels.painted(corner, [8, 8, 8], () => {
        const index = width && (bytes.readUInt32LE(4 * (valuesAt + (bit >> 5))) >>> (bit & 31)) % 2 ** width;
        bit += width;
        return bytes.readBigUInt64LE(4 * tableAt + 8 * index);
      }),
    );
  });
  return volume.labels;
}

const definitions = protobuf.loadSync(
  ["labelmap", "keyvalue", "stored"].map((name) =>
    fileURLToPath(new URL(`../../proto/${name}.proto`, import.meta.url)),
  ),
);

/** A uint64 is given as a string. */
export function encodeMessage(name: string, message: object): Buffer {
  const type = definitions.lookupType(name);
  return Buffer.from(type.encode(type.fromObject(message)).finish());
}

export function decodeMessage<T = Record<string, unknown>>(name: string, bytes: Uint8Array): T {
  const type = definitions.lookupType(name);
  return type.toObject(type.decode(bytes), { longs: String, defaults: true }) as T;
}

/** Voxels by block, as `x,y,z`, and by supervoxel. */
export type Counts = Record<string, Record<string, number>>;

export interface IndexMessage {
  label: string;
  blocks: Record<string, { counts: Record<string, number>; surfaceMutid?: string }>;
}

export function blockKeyOf(coord: string): string {
  const field = (value: string): bigint => (value.startsWith("-") ? (1n << 20n) - BigInt(value) : BigInt(value));
  return String(coord.split(",").reduceRight((key, value) => (key << 21n) | field(value), 0n));
}

export function indexMessage(label: bigint | number, counts: Counts): IndexMessage {
  const blocks = Object.entries(counts).map(([coord, own]) => [blockKeyOf(coord), { counts: own }] as const);
  return { label: String(label), blocks: Object.fromEntries(blocks) };
}

export function countsIn({ blocks }: IndexMessage): Counts {
  const coordOf = (key: string): string =>
    [0n, 21n, 42n]
      .map((shift) => ((BigInt(key) >> shift) & 0xfffffn) * ((BigInt(key) >> (shift + 20n)) & 1n ? -1n : 1n))
      .join();
  return Object.fromEntries(Object.entries(blocks).map(([key, { counts }]) => [coordOf(key), counts]));
}

export function mappingOps(bodies: Iterable<[bigint | number, (bigint | number)[]]>): Buffer {
  const mappings = Array.from(bodies, ([body, supervoxels]) => ({
    mapped: String(body),
    original: supervoxels.map(String),
  }));
  return encodeMessage("MappingOps", { mappings });
}
