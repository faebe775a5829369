// The smallest input of each kind of fault that fuzzing has found in a reader.
import { columnFromArray, int32, list, tableFromColumns, tableToIPC } from "@uwdata/flechette";
import { describe, expect, it } from "vitest";
import { unlessRefused } from "../../src/files/failures.js";
import { unblosc } from "../../src/formats/arrays/blosc.js";
import { unzstd } from "../../src/formats/arrays/decompress.js";
import { axisNamesIn, placementIn } from "../../src/formats/arrays/placement.js";
import { decodeArrowTable } from "../../src/formats/arrow/arrow-table.js";
import { parseVersion2 } from "../../src/formats/zarr/array.js";
import { zstd } from "../../src/formats/zstd.js";
import { InvalidInputError } from "../../src/errors.js";
import { blosc, BLOSC_COMPRESSORS } from "../support/blosc.js";
import { Dice } from "../support/dice.js";
import { hex, int32s } from "../support/wire.js";

describe("zstd", () => {
  /** It does not state its length, and each block repeats a byte 128 Ki times. */
  const repeats = (blocks: number) => hex(`28b52ffd 00 38 ${"020010 07".repeat(blocks - 1)} 030010 07`);

  it("is refused wherever it is cut short", async () => {
    const frame = await zstd(Buffer.from("abc".repeat(99)));
    const two = Buffer.concat([frame, frame]);
    for (let end = 0; end < two.length; end++)
      if (end !== frame.length) await expect(unzstd(two.subarray(0, end), 999)).rejects.toThrow(/zstd.*cut short/);
    expect(await unzstd(Buffer.concat([frame, hex("502a4d18 01000000 ff"), frame]), 999)).toHaveLength(594);
  });

  it("takes no more memory than its reader allows, whether or not it states its length", async () => {
    await expect(unzstd(hex("28b52ffd a0 00000070 010000"), 2 ** 31)).rejects.toThrow(/claims 1879048192 bytes/);
    await expect(unzstd(await zstd(new Uint8Array(1000)), 999)).rejects.toThrow(/more than 999 bytes/);
    await expect(unzstd(repeats(10_000), 999)).rejects.toThrow(/more than 999 bytes/);
    expect(await unzstd(repeats(2), 2 ** 18)).toHaveLength(2 ** 18);
  });

  it("still reads after thousands of frames that it could not", async () => {
    const failing = hex("28b52ffd 20 09 250000 ffffffff");
    for (let tries = 0; tries < 2500; tries++) await unzstd(failing, 9).catch(unlessRefused);
    await expect(unzstd(failing, 9)).rejects.toThrow(/zstd codec error/);
    expect(await unzstd(repeats(1), 2 ** 17)).toHaveLength(2 ** 17);
  });
});

describe.each(BLOSC_COMPRESSORS)("blosc with %s", (compressor) => {
  const dice = new Dice(1);
  const noise = Buffer.from(Uint8Array.from({ length: 9000 }, () => dice.below(4)));
  const plain = Buffer.concat([noise, Buffer.alloc(300_000, "abcdefg"), Buffer.alloc(999), noise, noise]);

  it("reads what c-blosc wrote, with each shuffle", async () => {
    for (const shuffle of [0, 1, 2])
      for (const [length, blockBytes] of [
        [9, 0],
        [8192, 0],
        [20_003, 1024],
        [plain.length, 0],
      ]) {
        const part = plain.subarray(-length);
        expect(part.equals(await unblosc(await blosc(part, compressor, shuffle, blockBytes), length))).toBe(true);
      }
  });

  it("refuses a block that does not decode", async () => {
    const stored = (await blosc(plain.subarray(-60_000), compressor, 0)).fill(255, 24, 60);
    await expect(unblosc(stored, plain.length)).rejects.toThrow(InvalidInputError);
  });
});

it("refuses an Arrow stream, or reads it in full, whichever of its words is huge", () => {
  const lists = columnFromArray([[1, 2], [3]], list(int32()));
  const stream = tableToIPC(tableFromColumns({ lists }), { format: "stream" })!;
  for (let at = 0; at < stream.length; at += 4) {
    const damaged = stream.slice();
    damaged.set(int32s(2 ** 30), at);
    try {
      // A damaged schema may have no column at all.
      for (const column of decodeArrowTable([damaged]).children)
        expect(Array.from(column as Iterable<Int32Array>, (row) => row.length)).toEqual([2, 1]);
    } catch (error) {
      expect(error, `byte ${at}`).toBeInstanceOf(InvalidInputError);
    }
  }
});

it("takes an object that cannot be made a number or a text, in an array's metadata", () => {
  const odd = { toString: 1, valueOf: 1 };
  expect(placementIn({ resolution: [odd, 1], offset: [1, odd] }, [1, 0, -1, -1], 2)).toEqual({ origin: [0, 0, 0] });
  expect(axisNamesIn({ axistags: odd }, 2)).toBeUndefined();
  for (const filter of [
    { id: "shuffle", elementsize: odd },
    { id: "shuffle", elementsize: 2 ** 50 },
    { id: "delta", dtype: odd },
  ])
    expect(() => parseVersion2({ dtype: "<u2", shape: [1], chunks: [1], filters: [filter] })).toThrow(
      InvalidInputError,
    );
});

it.each(["1e2", "100.0", " 100", "100", "0x64"])("takes a fill value that is spelt %j", (fill_value) =>
  expect(parseVersion2({ dtype: "|u1", shape: [1], chunks: [1], fill_value }).fill).toEqual([100]),
);

it("refuses an Arrow message whose version would have its buffers read in another way", () => {
  const stream = Buffer.from(tableToIPC(tableFromColumns({ a: columnFromArray([1], int32()) }), { format: "stream" })!);
  const table = 8 + stream.readUInt32LE(8);
  stream.writeInt16LE(2, table + stream.readUInt16LE(table - stream.readInt32LE(table) + 4));
  expect(() => decodeArrowTable([stream])).toThrow("an Arrow message is damaged");
});
