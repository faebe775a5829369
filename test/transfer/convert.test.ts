import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commandFor } from "../cli/harness.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { valuesAt } from "../support/sources.js";
import { filesIn, infoOf, newPath, outline, plainVolume, pooled, readScale } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";

const dvid = commandFor({ url: "unused" });
const labels = Voxels.random([-5, 3, 10], [45, 38, 21], [0n, 1n, 2n, 7n, 2n ** 40n], new Dice(SEED));
const small = labels.map((label) => label % 251n);
const gray = Voxels.painted([1, 2, 3], [41, 30, 9], (x, y, z) => ((x * y + z) % 7 === 0 ? 0 : 40 + x + 2 * y + 5 * z));
const image = (voxels = gray, type: "uint8" | "uint16" = "uint8"): string =>
  plainVolume(voxels, { type, kind: "image" });
const moved = ({ size, labels: values }: Voxels, ...origin: [number, number, number]): Voxels =>
  new Voxels(origin, size, values);

async function made(command: string, source: string, flags = "", path = newPath()): Promise<string> {
  await dvid.ok(`precomputed ${command} ${source} ${path} --threads 1 ${flags}`.trim());
  return path;
}

async function expectScales(path: string, ...scales: Voxels[]): Promise<void> {
  expect(infoOf(path).scales).toHaveLength(scales.length);
  for (const [index, voxels] of scales.entries())
    expect(outline(await readScale(path, index)), `scale ${index}`).toEqual(outline(voxels));
}

describe("convert", () => {
  test("rechunks, cuts and moves", async () => {
    const path = await made(
      "convert",
      plainVolume(labels),
      "--chunk-size 16,8,5 --bounds 0,0,12:30,99,99 --translate 100,-7,0",
    );
    await expectScales(path, moved(labels.cut([0, 3, 12], [30, 38, 19]), 100, -4, 12));
    expect(infoOf(path).scales[0]).toMatchObject({
      key: "4_4_40",
      chunk_sizes: [[16, 8, 5]],
      encoding: "compressed_segmentation",
    });
  });

  test("widens narrow labels for compressed segmentation", async () => {
    const path = await made("convert", plainVolume(small, { type: "int16" }), "--voxel-size 0.5,0.5,1 --offset 0,0,0");
    await expectScales(path, moved(small, 0, 0, 0));
    expect(infoOf(path)).toMatchObject({ data_type: "uint32", scales: [{ key: "0.5_0.5_1" }] });
  });

  test("copies the source's lower scales where they still fit, and computes them where they do not", async () => {
    const source = await made("convert", plainVolume(labels), "--levels 2 --sparse");
    const half = pooled(labels, [2, 2, 1], "mode", true);
    await expectScales(source, labels, half, pooled(half, [2, 2, 1], "mode", true));
    const shiftedHalf = moved(half, -2, 1, 10);
    await expectScales(
      await made("convert", source, "--translate 2,0,0"),
      moved(labels, -3, 3, 10),
      shiftedHalf,
      pooled(shiftedHalf, [2, 2, 1], "mode"),
    );
  });

  test("remaps labels", async () => {
    const mapping = join(freshFolder(), "mapping.csv");
    writeFileSync(mapping, "body,supervoxel\n18446744073709551615,7\n1,2\n");
    const bodies = small.map((label) => (label === 7n ? 2n ** 64n - 1n : label === 2n ? 1n : label));
    await expectScales(await made("convert", plainVolume(small, { type: "uint8" }), `--mapping ${mapping}`), bodies);
  });

  test("quantizes floats, and saturates", async () => {
    const values = [0, 0.25, 1, -3, 2, NaN];
    const source = plainVolume(
      Voxels.painted([0, 0, 0], [6, 1, 1], (x) => x),
      { type: "float32", kind: "image", value: (at) => values[Number(at)] },
    );
    expect(await valuesAt(await made("convert", source, "--data-type uint8"))).toEqual([0, 64, 255, 0, 255, 0]);
    expect(await valuesAt(await made("convert", source, "--data-type uint16 --range -3,2"))).toEqual([
      39321, 42598, 52428, 0, 65535, 0,
    ]);
    expect(await valuesAt(await made("convert", source))).toEqual(values);
  });

  test("re-encodes an image, exactly in png and nearly in jpeg", async () => {
    const wide = gray.map((value) => 300n * value);
    await expectScales(await made("convert", image(wide, "uint16"), "--encoding png --chunk-size 16,16,4"), wide);
    const lossy = await readScale(await made("convert", image(), "--encoding jpeg:100 --unsharded"));
    expect(lossy.labels.filter((value, at) => Math.abs(Number(value - gray.labels[at])) > 2)).toHaveLength(0);
  });

  test("refuses a bad label by its place, and can then be run with other options", async () => {
    const [path, source] = [
      newPath(),
      plainVolume(
        Voxels.painted([4, 5, 6], [3, 3, 3], (x, y, z) => +(x + y + z === 21)),
        { type: "int8", value: (label) => -Number(label) },
      ),
    ];
    expect(await dvid.failure(`precomputed convert ${source} ${path}`)).toContain(
      "voxel 6,7,8 is -1, and a label cannot be negative",
    );
    expect(existsSync(path)).toBe(false);
    expect((await valuesAt(await made("convert", source, "--type image", path))).at(-1)).toBe(-1);
  });

  test("refuses a label that the type cannot hold, its own source, and a source that has changed", async () => {
    const source = plainVolume(labels.map((label) => label + 2n ** 32n));
    expect(await dvid.failure(`precomputed convert ${source} ${newPath()} --data-type uint32`)).toContain(
      "which uint32 cannot hold",
    );
    expect(await dvid.failure(`precomputed convert ${source} ${source}`)).toContain("already holds a volume");
    expect(await dvid.failure(`precomputed convert ${plainVolume(labels)} ${await made("convert", source)}`)).toContain(
      "differs in its source",
    );
  });
});

describe("downsample", () => {
  const downsample = (path: string, flags = ""): Promise<string> =>
    dvid.ok(`precomputed downsample ${path} --threads 1 ${flags}`.trim());
  const chunked = (source: string, flags = ""): Promise<string> =>
    made("convert", source, `--chunk-size 16,16,16 ${flags}`);

  test("takes the mode by 2,2,1 until the volume fits a chunk", async () => {
    const [path, half] = [await chunked(plainVolume(labels)), pooled(labels, [2, 2, 1], "mode")];
    await downsample(path);
    await expectScales(path, labels, half, pooled(half, [2, 2, 1], "mode"));
  });

  test.each([
    ["2,2,2", true, "uint64"],
    ["3,1,2", false, "uint64"],
    ["4,4,1", true, "uint32"],
    ["2,2,2", false, "uint8"],
  ] as const)("takes the mode by %s, sparse: %s, of %s", async (factor, sparse, type) => {
    const dice = new Dice(SEED);
    const noise = Voxels.painted([-3, 1, 2], [21, 18, 11], () =>
      dice.pick([0n, 0n, 3n, 9n, type === "uint64" ? 2n ** 32n + 3n : 200n]),
    );
    const path = type === "uint8" ? plainVolume(noise, { type }) : await chunked(plainVolume(noise, { type }));
    await downsample(path, `--levels 1 --factor ${factor}${sparse ? " --sparse" : ""}`);
    await expectScales(path, noise, pooled(noise, factor.split(",").map(Number) as never, "mode", sparse));
  });

  test.each(["--factor 2,2,1", "--factor 2,2,2", "--factor 2,2,2 --sparse"])(
    "gives the same from whole chunks and edges, with %s",
    async (flags) => {
      const [aligned, factor] = [moved(labels, -16, 32, 0), flags.includes("2,2,1") ? 1 : 2];
      const path = await chunked(plainVolume(aligned));
      await downsample(path, `--levels 2 ${flags}`);
      const lower = (voxels: Voxels): Voxels => pooled(voxels, [2, 2, factor], "mode", flags.includes("sparse"));
      await expectScales(path, aligned, lower(aligned), lower(lower(aligned)));
    },
  );

  test.each([false, true])("takes the mean of an image, sparse: %s", async (sparse) => {
    const path = await chunked(image(), "--unsharded");
    await downsample(path, `--levels 1${sparse ? " --sparse" : ""}`);
    await expectScales(path, gray, pooled(gray, [2, 2, 1], "mean", sparse));
    expect(readdirSync(join(path, "8_8_40"))).toEqual(["0-16_1-16_3-12", "16-21_1-16_3-12"]);
  });

  test("goes on from what exists, and keeps the rest of info", async () => {
    const [once, twice] = [plainVolume(labels), plainVolume(labels)];
    for (const path of [once, twice])
      writeFileSync(join(path, "info"), JSON.stringify({ ...infoOf(path), mesh: "mesh" }));
    await downsample(once, "--levels 2");
    for (const levels of [1, 2, 2]) await downsample(twice, `--levels ${levels}`);
    expect(filesIn(twice)).toEqual(filesIn(once));
    expect(infoOf(once).mesh).toBe("mesh");
    expect(await dvid.failure(`precomputed downsample ${once} --sparse`)).toContain("differs in its pooling");
    expect(await dvid.failure(`precomputed downsample ${once} --factor 2,2,2`)).toContain("neither is the coarser");
    await downsample(once, "--factor 2,2,2 --scale 2 --levels 1");
    expect(infoOf(once).scales.at(-1)?.key).toBe("32_32_80");
  });

  test("three parts give the bytes of one run", async () => {
    const source = plainVolume(labels);
    const [whole, inParts] = [
      await made("convert", source, "--chunk-size 2,2,2"),
      await made("convert", source, "--chunk-size 2,2,2"),
    ];
    await downsample(whole, "--levels 3");
    for (const part of [1, 2, 0]) await downsample(inParts, `--levels 3 --part ${part}/3`);
    expect(filesIn(inParts)).toEqual(filesIn(whole));
  });
});

describe("contrast", () => {
  test("stretches each slice by its own histogram, in parts as in one run", async () => {
    const source = image();
    const path = await made("contrast", source, "--clip 0.05 --chunk-size 4,4,1 --levels 1");
    const levels = new Map<number, number[]>();
    for (let z = 3; z < 12; z++) {
      const sorted = Array.from(gray.cut([1, 2, z], [41, 30, 1]).labels.filter(Boolean).sort(), Number);
      const clipped = Math.floor(0.05 * sorted.length);
      levels.set(z, [sorted[clipped], sorted[sorted.length - 1 - clipped]]);
    }
    const stretched = Voxels.painted(gray.origin, gray.size, (x, y, z) => {
      const [low, high] = levels.get(z)!;
      return Math.max(0, Math.min(255, Math.round((255 * (Number(gray.at(x, y, z)) - low)) / (high - low))));
    });
    await expectScales(path, stretched, pooled(stretched, [2, 2, 1], "mean"));

    const inParts = newPath();
    for (const part of [1, 0, 2])
      await made("contrast", source, `--clip 0.05 --chunk-size 4,4,1 --levels 1 --part ${part}/3`, inParts);
    expect(filesIn(inParts)).toEqual(filesIn(path));
  });

  test("leaves a flat slice as it is, and fills the range of uint16", async () => {
    const slices = Voxels.painted([0, 0, 0], [3, 1, 3], (x, _, z) => [0, 700, 1000 + 10 * x][z]);
    expect(await valuesAt(await made("contrast", image(slices, "uint16")))).toEqual([
      0, 0, 0, 700, 700, 700, 0, 32768, 65535,
    ]);
  });

  test("refuses other types, and a clip of half", async () => {
    expect(await dvid.failure(`precomputed contrast ${plainVolume(labels)} ${newPath()}`)).toContain(
      "needs uint8 or uint16",
    );
    expect(await dvid.failure(`precomputed contrast ${image()} ${newPath()} --clip 0.5`)).toContain(
      "--clip takes a share",
    );
  });
});
