import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { commandFor } from "../cli/harness.js";
import { Dice, SEED } from "../support/dice.js";
import { filesIn, infoOf, newPath, outline, plainVolume, pooled, readScale } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";

const dvid = commandFor({ url: "unused" });
const labels = Voxels.random([-5, 3, 10], [45, 38, 40], [0n, 1n, 2n, 7n, 2n ** 40n], new Dice(SEED));
const source = plainVolume(labels);
const SHARDED = "--chunk-size 4,4,4";
const UNSHARDED = "--chunk-size 16,16,16 --unsharded";

async function converted(flags: string, from = source): Promise<string> {
  const path = newPath();
  await dvid.ok(`precomputed convert ${from} ${path} --threads 1 --levels 1 ${flags}`);
  return path;
}

async function problemsOf(path: string, flags = ""): Promise<string[]> {
  const { code, stdout, stderr } = await dvid.attempt(`precomputed verify ${path} --threads 1 --json ${flags}`.trim());
  const { problems } = JSON.parse(stdout || stderr) as { problems: string[] };
  expect(code).toBe(problems.length > 0 ? 1 : 0);
  return problems;
}

describe("verify", () => {
  test.each([
    SHARDED,
    UNSHARDED,
    `${SHARDED} --skip-empty`,
    `${SHARDED} --translate 5,5,5`,
    `${SHARDED} --bounds 0,9,20:9,20,30`,
  ])("passes a sound volume, made with %s", async (flags) =>
    expect(await problemsOf(await converted(flags), `--against ${source}`)).toEqual([]),
  );

  test("names the voxel that differs, and a source of another size", async () => {
    const [path, other] = [await converted(SHARDED), labels.map((label) => label)];
    other.labels[other.indexOf(20, 30, 40)] = 99n;
    expect(await problemsOf(path, `--against ${plainVolume(other)}`)).toEqual([
      `voxel 20,30,40 of scale 4_4_40 is ${labels.at(20, 30, 40)}, and the source has 99`,
    ]);
    expect(await problemsOf(path, `--against ${plainVolume(labels.cut([0, 0, 0], [9, 9, 9]))}`)).toEqual([
      "scale 4_4_40 covers -5,3,10:40,41,50, and the source 0,0,0:9,9,9",
    ]);
  });

  test("allows for the loss of jpeg, but not for another image", async () => {
    const image = (shift: number): string =>
      plainVolume(
        Voxels.painted([0, 0, 0], [40, 30, 4], (x, y) => shift + 2 * x + y),
        { type: "uint8", kind: "image" },
      );
    const path = await converted("--encoding jpeg:50", image(0));
    expect(await problemsOf(path, `--against ${image(0)}`)).toEqual([]);
    expect(await problemsOf(path, `--against ${image(60)}`)).toEqual([expect.stringContaining("by 60 on average")]);
  });

  const flip = (file: string): void => writeFileSync(file, readFileSync(file).fill(0x55, 150, 170));
  test.each([
    ["a lost shard", SHARDED, "1.shard", rmSync, "1.shard is missing"],
    ["a lost shard of a sparse volume", `${SHARDED} --skip-empty`, "1.shard", rmSync, "1.shard is missing"],
    ["a short shard", SHARDED, "1.shard", (file: string) => truncateSync(file, 200), "cut short"],
    ["a damaged shard", SHARDED, "1.shard", flip, "damaged"],
    [
      "a shard under the wrong name",
      SHARDED,
      "1.shard",
      (file: string) => renameSync(file, file.replace("1.shard", "2.shard")),
      "readers look for it",
    ],
    ["a lost chunk", UNSHARDED, "11-27_3-19_10-26", rmSync, "11-27_3-19_10-26 is missing"],
    ["a short chunk", UNSHARDED, "11-27_3-19_10-26", (file: string) => truncateSync(file, 20), "cut short"],
  ])("finds %s", async (_, flags, file, harm, problem) => {
    const path = await converted(flags);
    harm(join(path, "4_4_40", file));
    expect(await problemsOf(path)).toContainEqual(expect.stringContaining(problem));
    expect(await problemsOf(path, "--scale 1")).toEqual([]);
  });

  test("only counts an absent chunk in a volume from elsewhere", async () => {
    const path = await converted(UNSHARDED);
    for (const name of ["jobs", "4_4_40/11-27_3-19_10-26"]) rmSync(join(path, name), { recursive: true });
    expect(await dvid.ok(`precomputed verify ${path}`)).toMatch(/4_4_40 +26 +1\n/);
  });

  test("says that a job has not finished", async () => {
    expect(await dvid.failure(`precomputed verify ${await converted(`${SHARDED} --part 0/2`)}`)).toContain(
      "has not finished",
    );
  });
});

describe("delete", () => {
  const remove = (path: string, flags = ""): Promise<string> =>
    dvid.ok(`precomputed delete ${path} --threads 1 ${flags}`.trim());

  test.each([SHARDED, UNSHARDED])("clears a box at every scale, with %s", async (flags) => {
    const path = await converted(flags);
    for (const part of [1, 0]) await remove(path, `--bounds -9,0,0:31,36,45 --part ${part}/2`);
    const [full, half] = [labels.map((label) => label), pooled(labels, [2, 2, 1], "mode")];
    full.paste(new Voxels([-9, 0, 0], [40, 36, 45]));
    half.paste(new Voxels([-9, 0, 0], [24, 18, 45]));
    expect([outline(await readScale(path)), outline(await readScale(path, 1))]).toEqual([outline(full), outline(half)]);
    expect(await problemsOf(path)).toEqual([]);
    expect(await dvid.failure(`precomputed convert ${source} ${path} --levels 1 ${flags}`)).toContain("differs");
  });

  test("takes the bounds in the voxels of the scale that is named", async () => {
    const [path, half] = [await converted(SHARDED), pooled(labels, [2, 2, 1], "mode")];
    await remove(path, "--scale 8_8_40 --bounds 0,5,20:3,6,22");
    half.paste(new Voxels([0, 5, 20], [3, 1, 2]));
    expect([outline(await readScale(path)), outline(await readScale(path, 1))]).toEqual([
      outline(labels),
      outline(half),
    ]);
  });

  test("removes a scale, which can then be made again", async () => {
    const path = await converted(SHARDED);
    const before = filesIn(path);
    await remove(path, "--scale 1");
    expect([infoOf(path).scales.length, existsSync(join(path, "8_8_40"))]).toEqual([1, false]);
    await dvid.ok(`precomputed downsample ${path} --levels 1`);
    expect(filesIn(path)).toEqual(before);
  });

  test("removes a volume, finished or not, and nothing else", async () => {
    const [whole, begun, mixed] = [
      await converted(UNSHARDED),
      await converted(`${SHARDED} --part 0/2`),
      await converted(SHARDED),
    ];
    mkdirSync(join(mixed, "mesh"));
    for (const name of ["mesh/7:0", "4_4_40/notes.txt"]) writeFileSync(join(mixed, name), "");
    for (const part of [0, 1]) await remove(whole, `--part ${part}/2`);
    for (const path of [begun, mixed]) await remove(path);
    expect([existsSync(whole), existsSync(begun), Object.keys(filesIn(mixed))]).toEqual([
      false,
      false,
      ["4_4_40/notes.txt", "mesh/7:0"],
    ]);
    expect(await dvid.failure(`precomputed delete ${mixed}`)).toContain("is not a precomputed volume");
  });

  test("deletes nothing in a dry run, without consent, or outside the volume", async () => {
    const path = plainVolume(labels);
    expect(await remove(path, "--dry-run")).toContain("would delete every scale");
    expect(await dvid.failure(`precomputed delete ${path}`, { isTTY: true, input: "n\n" })).toContain(
      "nothing was deleted",
    );
    expect(await dvid.failure(`precomputed delete ${path} --scale 4`)).toContain('no scale "4"; there are 0 (s0)');
    expect(await dvid.failure(`precomputed delete ${path} --bounds 90,0,0:99,9,9`)).toContain("lie outside the volume");
    const other = newPath();
    mkdirSync(other);
    writeFileSync(
      join(other, "info"),
      JSON.stringify(infoOf(path)).replace('"s0"', `"../..${path.slice(path.lastIndexOf("/labelvault-"))}/s0"`),
    );
    expect(await dvid.failure(`precomputed delete ${other}`)).toContain("is not a folder within the volume");
    expect(readdirSync(join(path, "s0"))).toHaveLength(1);
  });
});
