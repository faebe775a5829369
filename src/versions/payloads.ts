// Values that can be large. A row holds either the bytes or a pointer into a pack, and always their CRC-32.
import { randomBytes } from "node:crypto";
import { crc32 } from "@node-rs/crc32";
import { groupBy, upTo } from "../collections.js";
import { CorruptDataError } from "../errors.js";
import type { Key } from "../storage/ordered-store.js";
import type { PackRange, PackStore } from "../storage/pack-store.js";
import type { Transaction } from "./log/draft.js";

/** What stands in a row for a payload. */
export type PayloadRow = Buffer & { readonly brand: "PayloadRow" };

const [INLINE, PACKED] = [0, 1];
const [CRC_AT, CONTENT_AT, OFFSET_AT, LENGTH_AT, POINTER_BYTES] = [1, 5, 17, 21, 25];
const NO_HEADER = Buffer.alloc(CONTENT_AT);
/** A write smaller than this is not worth a file and its two syncs. */
const PACK_FROM_BYTES = 128 * 1024;
/** Neighbours in a pack are read together if no more than this lies between them. */
const READ_THROUGH_BYTES = 16 * 1024;

function packOf(row: Buffer): string | undefined {
  return row[0] === PACKED ? row.toString("hex", CONTENT_AT, OFFSET_AT) : undefined;
}

/** A pack's id ends in the CRC-32 of all its bytes, so that a pack can be checked without the rows that point into it. */
function newPackId(parts: readonly Uint8Array[]): Buffer {
  const id = randomBytes(OFFSET_AT - CONTENT_AT);
  id.writeUInt32BE(crcOf(parts), id.length - 4);
  return id;
}

/** Takes a pack's id or its whole name. */
export function crcOfPack(pack: string): number {
  return parseInt(pack.slice(-8), 16);
}

export function crcOf(parts: readonly Uint8Array[]): number {
  return parts.reduce((crc, part) => crc32(part, crc), 0);
}

function isWellFormed(row: Buffer): boolean {
  return row[0] === PACKED ? row.length === POINTER_BYTES : row[0] === INLINE && row.length >= CONTENT_AT;
}

/** Infinity for a row that is damaged, so that no check of a length stops the read that will name it. */
export function payloadLength(row: Buffer): number {
  if (!isWellFormed(row)) return Infinity;
  return row[0] === PACKED ? row.readUInt32LE(LENGTH_AT) : row.length - CONTENT_AT;
}

/** Whether two payloads have the same length and CRC-32, wherever each is kept. */
export function samePayload(a: Buffer, b: Buffer): boolean {
  return payloadLength(a) === payloadLength(b) && a.readUInt32LE(CRC_AT) === b.readUInt32LE(CRC_AT);
}

/** Makes the commit name the payload's pack, if it has one. */
export function putPayload(tx: Transaction, key: Key, row: PayloadRow, { shared = false } = {}): void {
  const pack = packOf(row);
  if (pack) tx.draft.namePack(pack);
  if (shared) tx.putShared(key, row);
  else tx.put(key, row);
}

/** The packs of one repo. */
export class Packs {
  constructor(
    readonly store: PackStore,
    readonly folder: string,
  ) {}

  /** `describe` names a payload by its position, for the error if it is damaged. */
  async read(rows: readonly Buffer[], describe: (index: number) => string): Promise<Buffer[]> {
    const malformed = rows.findIndex((row) => !isWellFormed(row));
    if (malformed >= 0) throw new CorruptDataError(`${describe(malformed)} is damaged, in the main store`);
    const payloads = rows.map((row) => (row[0] === PACKED ? row : row.subarray(CONTENT_AT)));
    const byPack = groupBy(rows.keys(), (index) => packOf(rows[index]));
    const packs = byPack.entries();
    const readSome = async (): Promise<void> => {
      for (const [pack, indices] of packs)
        try {
          if (pack) await this.readFromPack(pack, indices, rows, payloads);
        } catch (cause) {
          if (!(cause instanceof CorruptDataError)) throw cause;
          this.store.forget?.(`${this.folder}/${pack}`);
          // Whether the pack is missing or cut short, the payload that lies last in it is lost.
          throw new CorruptDataError(`${describe(indices[indices.length - 1])} is damaged: ${cause.message}`, {
            cause,
          });
        }
    };
    await (byPack.size > 1 ? Promise.all(upTo(Math.min(byPack.size, 8)).map(readSome)) : readSome());
    const damaged = upTo(rows.length).filter((index) => crc32(payloads[index]) !== rows[index].readUInt32LE(CRC_AT));
    if (damaged.length === 0) return payloads;
    const names = damaged.map((index) => packOf(rows[index])).map((pack) => pack && `${this.folder}/${pack}`);
    for (const name of names) if (name) this.store.forget?.(name);
    throw new CorruptDataError(
      `${describe(damaged[0])} is damaged, in ${names[0] ? `pack ${names[0]}` : "the main store"}`,
    );
  }

  /** Sorts `indices` by their places in the pack. */
  private async readFromPack(
    pack: string,
    indices: number[],
    rows: readonly Buffer[],
    payloads: Buffer[],
  ): Promise<void> {
    const offsetOf = (index: number): number => rows[index].readUInt32LE(OFFSET_AT);
    const ranges: PackRange[] = [];
    const rangeOf = indices
      .sort((a, b) => offsetOf(a) - offsetOf(b))
      .map((index) => {
        const last = ranges.at(-1);
        const joins = last && offsetOf(index) <= last.offset + last.length + READ_THROUGH_BYTES;
        const offset = joins ? last.offset : offsetOf(index);
        const range = { offset, length: offsetOf(index) + payloadLength(rows[index]) - offset };
        if (joins) ranges.pop();
        return ranges.push(range) - 1;
      });
    const parts = await this.store.read(`${this.folder}/${pack}`, ranges);
    indices.forEach((index, i) => {
      const start = offsetOf(index) - ranges[rangeOf[i]].offset;
      payloads[index] = parts[rangeOf[i]].subarray(start, start + payloadLength(rows[index]));
    });
  }
}

/** Writes packs ahead of the commit that will name them. */
export class PackWriter {
  readonly written: string[] = [];

  constructor(private readonly packs: Packs) {}

  /** Takes less than 4 GiB at a time, each payload whole or in parts. The pack, if one is needed, is on disk when this resolves. */
  async store(given: readonly (Uint8Array | Uint8Array[])[]): Promise<PayloadRow[]> {
    const payloads = given.map((payload) => (Array.isArray(payload) ? payload : [payload]));
    const lengths = payloads.map((parts) => parts.reduce((sum, { length }) => sum + length, 0));
    const inline = lengths.reduce((sum, length) => sum + length, 0) < PACK_FROM_BYTES;
    const packId = inline ? undefined : newPackId(payloads.flat());
    let offset = 0;
    const rows = payloads.map((parts, index) => {
      const row = packId ? Buffer.concat([NO_HEADER, packId], POINTER_BYTES) : Buffer.concat([NO_HEADER, ...parts]);
      row[0] = packId ? PACKED : INLINE;
      row.writeUInt32LE(crcOf(parts), CRC_AT);
      if (packId) row.writeUInt32LE(lengths[index], row.writeUInt32LE(offset, OFFSET_AT));
      offset += lengths[index];
      return row as PayloadRow;
    });
    if (packId) {
      this.written.push(packId.toString("hex"));
      await this.packs.store.put(`${this.packs.folder}/${packId.toString("hex")}`, payloads.flat());
    }
    return rows;
  }
}
