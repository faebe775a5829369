import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { slicesOf, upTo } from "../../src/collections.js";
import { lineSchema } from "../../src/formats/streamlines/lines.js";
import { Stretches } from "../../src/formats/streamlines/stretches.js";
import { decodeHeader, encodeHeader, headerFor } from "../../src/formats/streamlines/trk-header.js";
import { decodeBatch, encodeStreamlines, readTrk } from "../../src/formats/streamlines/trk.js";
import { Dice, SEED } from "../support/dice.js";
import { randomTracts, tractsIn, trkOf, type TrkOptions } from "../support/streamlines.js";

/** The values of each tract's points. */
async function read(file: Buffer, chunkBytes = 2 ** 16): Promise<number[][]> {
  const tracts = [];
  for await (const batch of readTrk(Readable.from(slicesOf(file, chunkBytes))))
    for (const tract = new Stretches(decodeBatch(batch).tracts); tract.next();)
      tracts[tract.tract] = [...tract.values.subarray(tract.points, tract.end)];
  return tracts;
}

const tracts = randomTracts(new Dice(SEED), 20);
const values = tracts.map(({ points }) => points.flat());
const SMALL = [1, 2, 3].map((id) => ({ points: upTo(2).map((at) => [id, at, 0]) }));
const patched = (patch: (bytes: Buffer) => unknown, bytes = trkOf(SMALL)) => (patch(bytes), bytes);

it.each<[string, Buffer]>([
  ["little-endian", trkOf(tracts)],
  ["big-endian", trkOf(tracts, { bigEndian: true })],
  ["gzipped", gzipSync(trkOf(tracts, { bigEndian: true }))],
  ["without a count", trkOf(tracts, { count: 0 })],
  ["padded with zeros", Buffer.concat([trkOf(tracts), Buffer.alloc(510)])],
])("reads a file that is %s, however it arrives", async (_, file) => {
  for (const chunkBytes of [1, 7, 4096]) expect(await read(file, chunkBytes)).toEqual(values);
});

it("reads a streamline that is longer than a batch", async () => {
  const long = { points: upTo(400_000).map((at) => [at, 1, 2]) };
  const [first, second, third] = await read(trkOf([SMALL[0], long, SMALL[2]], { bigEndian: true }));
  expect([first, third]).toEqual([SMALL[0].points.flat(), SMALL[2].points.flat()]);
  expect([second.length, second.at(-3)]).toEqual([1_200_000, 399_999]);
});

const EYE = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];
it.each<[string, TrkOptions, number[]]>([
  ["voxels", { voxel: [2, 4, 1], matrix: EYE }, [1, 1, 7.5]],
  ["an order against the matrix", { order: "lps", matrix: EYE }, [6.5, 13.5, 7.5]],
  ["no order", { order: "", matrix: EYE }, [6.5, 13.5, 7.5]],
  ["swapped axes", { order: "ARS", matrix: EYE }, [5.5, 2.5, 7.5]],
  ["no matrix", { matrix: upTo(16).map((at) => Number(at < 15)) }, [2.5, 5.5, 7.5]],
  ["version 1", { version: 1 }, [2.5, 5.5, 7.5]],
  ["a flip in both", { order: "LAS", matrix: EYE.with(0, -2).with(3, 100) }, [95, 5.5, 7.5]],
])("places a point, given %s", async (_, options, point) => {
  const file = trkOf([{ points: [[3, 6, 8]] }], options);
  expect(await read(file)).toEqual([point]);
  for await (const batch of readTrk(Readable.from([file]))) {
    const header = headerFor(batch.header, 1);
    const again = Buffer.concat([encodeHeader(header), encodeStreamlines(header, decodeBatch(batch).tracts)]);
    expect(await read(again)).toEqual([point]);
  }
});

it("names values, and writes them back", async () => {
  const tract = { points: [upTo(10)], properties: [7, 8] };
  const options = { scalars: ["colors\x003", "", "FA\0\x01junk", "length"], properties: ["a b", "a_b", "stale"] };
  const file = trkOf([tract], options);
  const { scalars, properties } = decodeHeader(file);
  const named = [...scalars, ...properties].map(({ name, values }) => `${name}:${values}`);
  expect(named).toEqual(["colors:3", "FA:1", "length:1", "scalars:2", "a b:1", "a_b:1"]);
  expect(
    lineSchema({ scalars, properties })
      .properties.map(({ id }) => id)
      .join(" "),
  ).toBe(
    "tract length direction_x direction_y direction_z colors_0 colors_1 colors_2 fa length2 scalars_0 scalars_1 a_b a_b2",
  );
  for await (const batch of readTrk(Readable.from([file]))) {
    const again = Buffer.concat([
      encodeHeader(batch.header),
      encodeStreamlines(batch.header, decodeBatch(batch).tracts),
    ]);
    expect([decodeHeader(again), tractsIn(again)]).toEqual([batch.header, [tract]]);
  }
});

it.each<[RegExp, Buffer]>([
  [/it is empty/, Buffer.alloc(0)],
  [/not a TrackVis file/, Buffer.from("mrtrix tracks\n")],
  [/cut short at byte 999, within its header/, trkOf(SMALL).subarray(0, 999)],
  [/streamline 1, at byte 1028: the file is cut short at byte 1050/, trkOf(SMALL).subarray(0, 1050)],
  [/streamline 2, at byte 1056: .* the header counts 3/, trkOf(SMALL).subarray(0, 1056)],
  [/streamline 2, at byte 1056: the file is cut short at byte 1058$/, trkOf(SMALL, { count: 0 }).subarray(0, 1058)],
  [/more follows byte 1056, .* 2 streamlines/, trkOf(SMALL, { count: 2 })],
  [/streamline 1, at byte 1028: it cannot have -1 points/, patched((bytes) => bytes.writeInt32LE(-1, 1028))],
  [/streamline 1, at byte 1028: too many points/, patched((bytes) => bytes.writeInt32LE(2e9, 1028))],
  [/streamline 1, at byte 1044: a point cannot lie at NaN/, patched((bytes) => bytes.writeFloatLE(NaN, 1044))],
  [/byte 996 of the header/, patched((bytes) => bytes.writeInt32LE(999, 996))],
  [/byte 36 of the header/, patched((bytes) => bytes.writeInt16LE(-2, 36))],
  [/too many properties: 300/, patched((bytes) => bytes.writeInt16LE(300, 238))],
  [/no version 7/, trkOf(SMALL, { version: 7 })],
  [/cannot be -5 streamlines/, trkOf(SMALL, { count: -5 })],
  [/a voxel cannot measure 1 x 0 x 1/, trkOf(SMALL, { voxel: [1, 0, 1] })],
  [/has no inverse/, trkOf(SMALL, { matrix: EYE.with(5, 0) })],
  [/unlike "RLS"/, trkOf(SMALL, { order: "RLS" })],
  [/within its first 20 bytes: damaged gzip/, gzipSync(trkOf(SMALL)).subarray(0, 20)],
  [/damaged gzip data: unexpected end/, gzipSync(trkOf(SMALL)).subarray(0, -3)],
  [/damaged gzip data: incorrect data check/, patched((bytes) => bytes[bytes.length - 6]++, gzipSync(trkOf(SMALL)))],
])("refuses with %s", async (reason, file) => {
  await expect(read(file, 50)).rejects.toThrow(reason);
});
