import { readFileSync, renameSync, rmSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { boxAt, pointOf, type Point } from "../../src/formats/geometry.js";
import { chunkFileOf, type VolumeInfo } from "../../src/formats/precomputed/volume-info.js";
import { Dice, SEED } from "../support/dice.js";
import { distinct, expected, overwrite, SIZE, sisfServer, wordsIn, type Painter } from "./archives.js";

const { server, root, sisf, add } = await sisfServer();
const [ORIGIN, WHOLE] = [[0, 0, 0] as const, "1/0-21_0-14_0-9"];
const [META, DATA] = ["meta/chunk_1_0_0.0.1X.meta", "data/chunk_1_0_0.0.1X.data"];
const small: Painter = (...voxel) => distinct(...voxel) % 251;

describe("an archive", () => {
  it("has the CDN's info, in which a scale that its tiles do not divide is smaller and stretched", async () => {
    const archive = await add({ channels: 2, scales: [1, 2, 4, 16] });
    const info = await archive.get<VolumeInfo>("info");
    expect(info).toMatchObject({ type: "image", data_type: "uint16", num_channels: 2 });
    expect(info.scales.map(({ key, size, resolution }) => [key, size.join(), resolution.join()])).toEqual([
      ["1", "21,14,9", "10,12,20"],
      ["2", "10,7,4", "21,24,45"],
      ["4", "5,3,1", "42,56,180"],
      ["16", "1,1,1", "210,168,180"],
    ]);
    expect(info.scales[0].chunk_sizes.join(" ")).toBe("256,256,1 256,1,256 1,256,256 32,32,32");
    for (const { key, size } of info.scales)
      expect(wordsIn(await archive.bytes(`${key}/${chunkFileOf(boxAt(ORIGIN, size))}`))).toEqual(
        expected(ORIGIN, size, { channels: 2, scale: Number(key) }),
      );
  });

  it("gives any box, whatever its tiles, chunks, crop and compression", async () => {
    const dice = new Dice(SEED);
    const upToEach = (most: Point) => pointOf((axis) => 1 + dice.below(most[axis]));
    for (const turn of upTo(8)) {
      const [size, channels] = [upToEach([20, 20, 12]), 1 + dice.below(3)];
      const tile = pointOf((axis) => Math.ceil(size[axis] / 3) + dice.below(8));
      const archive = await add({
        size,
        tile,
        channels,
        chunk: upToEach([9, 9, 9]),
        overlap: turn % 3,
        isZstd: turn < 4,
      });
      for (const shape of [size, upToEach(size), upToEach(size)]) {
        const origin = pointOf((axis) => dice.below(size[axis] - shape[axis] + 1));
        expect(wordsIn(await archive.bytes(`1/${chunkFileOf(boxAt(origin, shape))}`)), `seed ${SEED}`).toEqual(
          expected(origin, shape, { channels }),
        );
      }
    }
  });

  it("is 0 in a missing tile and in a chunk of no length", async () => {
    const archive = await add();
    rmSync(join(archive.folder, "meta/chunk_0_0_0.0.1X.meta"));
    overwrite(join(archive.folder, META), 86 + 8, 0, 0, 0, 0);
    const isGone = ([x, y, z]: Point) => (x < 12 && y < 8 && z < 6) || (x < 17 && y < 3 && z < 4);
    const paint: Painter = (point, ...rest) => (isGone(point) ? 0 : distinct(point, ...rest));
    expect(wordsIn(await archive.bytes(WHOLE))).toEqual(expected(ORIGIN, SIZE, { paint }));
  });

  it.each([
    ["uint8", 1, 1, 1],
    ["uint8", 1, 1, 2],
    ["uint16", 1, 2, 2],
    ["uint16", 2, 1, 2],
  ] as const)(
    "is %s if a voxel has %i bytes in its metadata, %i in its first tile and %i in others",
    async (type, width, first, others) => {
      const archive = await add({ width, widthOf: (name) => (name.includes("0_0_0") ? first : others), paint: small });
      expect(await archive.get("info")).toMatchObject({ data_type: type });
      const bytes = await archive.bytes(WHOLE);
      expect(type === "uint8" ? [...bytes] : wordsIn(bytes)).toEqual(expected(ORIGIN, SIZE, { paint: small }));
    },
  );

  it("is refused if a value does not fit its type", async () => {
    const archive = await add({ width: 1, widthOf: (name) => (name.includes("0_0_0") ? 1 : 2) });
    expect(await archive.refusal("GET", WHOLE)).toContain("holds the value 8013, and the archive is uint8");
  });

  it("may have its metadata in JSON", async () => {
    const archive = await add();
    const info = await archive.get("info");
    const triples = Object.entries({ size: SIZE, chunk: [12, 8, 6], res: [10, 12, 20] });
    const fields = triples.flatMap(([name, values]) => values.map((value, axis) => ["xyz"[axis] + name, value]));
    rmSync(join(archive.folder, "metadata.bin"));
    writeFileSync(
      join(archive.folder, "metadata.json"),
      JSON.stringify({ channel_count: 1, ...Object.fromEntries(fields) }),
    );
    expect(await archive.get("info")).toEqual(info);
  });

  it("is served as its files are now", async () => {
    await sisf.refusal("GET", "late/info", undefined, 404);
    const archive = await add({}, "late");
    const scales = async () => (await archive.get<VolumeInfo>("info")).scales.length;
    utimesSync(join(archive.folder, "meta"), 1, 1);
    expect([await scales(), await scales()]).toEqual([1, 1]);
    await add({ scales: [2] }, "late");
    expect(await scales()).toBe(2);
    await add({ paint: small }, "late");
    expect(wordsIn(await archive.bytes(WHOLE))).toEqual(expected(ORIGIN, SIZE, { paint: small }));
    renameSync(archive.folder, join(root, ".late"));
    await archive.refusal("GET", "info", undefined, 404);
  });
});

describe("raw_access", async () => {
  const archive = await add({ channels: 2, overlap: 2, scales: [1, 2] });

  it("gives one channel of a tile with what its crop hides", async () => {
    expect(await archive.get("raw_access/1,1,0,1/info")).toMatchObject({
      num_channels: 1,
      scales: [{ size: [13, 12, 7] }, { size: [8, 8, 5] }],
    });
    expect(wordsIn(await archive.bytes("raw_access/1,1,0,1/1/0-13_1-12_0-7"))).toEqual(
      expected([10, -1, 4], [13, 11, 7], { paint: (point) => distinct(point, 1, 1) }),
    );
  });

  it("has no tile that is missing", async () => {
    for (const scale of [1, 2]) rmSync(join(archive.folder, `meta/chunk_0_1_0.0.${scale}X.meta`));
    for (const file of ["info", "1/0-1_0-1_0-1"])
      expect(await archive.refusal("GET", `raw_access/0,0,1,0/${file}`, undefined, 404)).toContain("chunk_0_1_0.0.1X");
  });

  it.each([
    ["raw_access/2,0,0,0/info", "the last is 1,1,1,1"],
    ["raw_access/0,0,0/info", "must be 4 numbers"],
    ["raw_access/0,0,0,0/1/0-17_0-1_0-1", "reaches outside 0-16_0-12_0-10"],
    ["1/0-22_0-1_0-1", "reaches outside 0-21_0-14_0-9"],
    ["1/-1-2_0-1_0-1", "reaches outside"],
    ["1/5-2_0-1_0-1", "a box is X0-X1"],
    ["3/0-1_0-1_0-1", "there is no scale 3; there are 1,2"],
    ["one/0-1_0-1_0-1", "the scale must be"],
  ])("and the image refuse %s", async (path, reason) => {
    expect(await archive.refusal("GET", path)).toContain(reason);
  });
});

it.each([
  ["metadata.bin", [59], "cut short: it ends at byte 59"],
  ["metadata.bin", [0, 2], "the version, at byte 0, is 2 and not 1"],
  ["metadata.bin", [2, 7], "the voxel type, at byte 2, is 7"],
  ["metadata.bin", [8, 0], "a side of a tile, at byte 8, is 0"],
  ["metadata.bin", [51, 1], "a side of the image, at byte 44, is 72057594037927950"],
  [META, [0], "cut short: it ends at byte 0"],
  [META, [115], "ends at byte 115, at chunk 2 of a table of 12"],
  [META, [6, 2], "H.264 video"],
  [META, [6, 3], "AV1 video"],
  [META, [6, 9], "the compression, at byte 6, is 9"],
  [META, [54, 99], "the start of the crop, at byte 54, is 99"],
  [META, [86 + 12 + 11, 127], "chunk 1 of its table has"],
  [DATA, [20], "chunk 0 at byte 0: the file is cut short, and ends at byte 20"],
  [DATA, [0, 0], "chunk 0 at byte 0: damaged zstd data: it is not a zstd frame"],
  [DATA, [5, 200], "chunk 0 at byte 0: damaged zstd data: it holds more than 120 bytes"],
  [DATA, [6, 255], "chunk 0 at byte 0: damaged zstd data"],
  [DATA, [], "does not exist"],
])("damage to %s at %j is named with its place", async (file, [at, ...bytes], reason) => {
  const archive = await add();
  const path = join(archive.folder, file);
  if (at === undefined) rmSync(path);
  else if (bytes.length === 0) truncateSync(path, at);
  else overwrite(path, at, ...bytes);
  const refusal = await archive.refusal("GET", WHOLE);
  expect(refusal).toContain(`"${archive.name}/${file}"`);
  expect(refusal).toContain(reason);
  if (file !== "metadata.bin") await archive.bytes("1/0-12_0-14_0-9");
});

it("answers or refuses whatever byte of a tile is changed", async () => {
  const [archive, dice] = [await add({ size: [14, 5, 5] }), new Dice(SEED)];
  for (const turn of upTo(90)) {
    const path = join(archive.folder, turn % 3 ? META : DATA);
    const sound = readFileSync(path);
    overwrite(path, dice.below(sound.length), dice.below(256));
    expect([200, 400], `seed ${SEED}`).toContain((await archive.send("GET", "1/0-14_0-5_0-5")).status);
    writeFileSync(path, sound);
  }
  expect(server.errors).toEqual([]);
});

it("refuses a read past the limits before it begins", async () => {
  const archive = await add();
  overwrite(join(archive.folder, "metadata.bin"), 36, ...upTo(24).map((at) => Number(at % 8 === 2)));
  expect(await archive.refusal("GET", "1/0-9000_0-9000_0-1")).toContain("too many tiles in one read");
  overwrite(join(archive.folder, "metadata.bin"), 6, 0, 16, 0, 16);
  expect(await archive.refusal("GET", "1/0-9000_0-9000_0-1")).toContain("too many bytes in one read");
  expect(await archive.refusal("GET", "tracing/0,0,0/300,300,300")).toContain("too many voxels in the box");
});
