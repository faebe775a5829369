// The writer, against the annotations that it was given.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { groupBy, slicesOf, upTo } from "../../src/collections.js";
import { LocalFolder } from "../../src/files/folders/local.js";
import { CellGrid } from "../../src/formats/annotations/grid.js";
import type { AnnotationType } from "../../src/formats/annotations/model.js";
import { writeAnnotations, type WriteOptions } from "../../src/transfer/annotations/write.js";
import { Crew } from "../../src/transfer/engine/crew.js";
import { Dice, SEED } from "../support/dice.js";
import { atEnd, freshFolder } from "../support/folders.js";
import { readCollection, type Annotation } from "./collection.js";

const crew = new Crew(2);
atEnd(() => crew.close());
const scratch = freshFolder();
const job = { crew, part: { index: 0, count: 1 }, scratch: () => Promise.resolve(scratch), progress() {}, warn() {} };

/** In the order of their ids. Most are related to one segment. */
function randomAnnotations(type: AnnotationType, count: number): Annotation[] {
  const dice = new Dice(SEED);
  const segment = () => (dice.below(3) > 0 ? 2n ** 64n - 1n : BigInt(dice.below(20)) << 30n);
  return upTo(count).map((row) => {
    const first = upTo(3).map(() => dice.below(1 + dice.below(4000)) / 4 - 100);
    const second = first.map((value) => (type === "ellipsoid" ? dice.below(60) : value + dice.below(120) - 60));
    return {
      id: BigInt(row) * (2n ** 64n / BigInt(count)),
      geometry: type === "point" ? first : [...first, ...second],
      properties: { row, tint: [row & 255, 1, 2] },
      related: [[segment()], upTo(dice.below(5)).map(segment)],
    };
  });
}

async function write(
  type: AnnotationType,
  all: Annotation[],
  options: WriteOptions & { groupOf?: (row: number) => number },
  path = join(freshFolder(), "out"),
) {
  const batches = Array.from(slicesOf(all, 333), (some) => ({
    ids: BigUint64Array.from(some, ({ id }) => id),
    geometry: Float32Array.from(some.flatMap(({ geometry }) => geometry)),
    properties: ["tint", "row"].map((id) => some.flatMap(({ properties }) => properties[id] as number)),
    related: [0, 1].map((which) => {
      let end = 0;
      const lists = some.map(({ related }) => related![which]);
      return { ids: BigUint64Array.from(lists.flat()), ends: Uint32Array.from(lists, ({ length }) => (end += length)) };
    }),
    groups: options.groupOf && some.map(({ properties }) => options.groupOf!(properties.row as number)),
  }));
  const properties = [
    { id: "tint", type: "rgb" },
    { id: "row", type: "int32" },
  ] as const;
  const collection = { type, properties, relationships: ["body", "a/b"], voxelSize: [8, 8, 16] } as const;
  await writeAnnotations(job, new LocalFolder(path), collection, batches, options);
  return path;
}

const idsOf = (list: Annotation[]) => list.map(({ id }) => id);
const rowsIn = (level: Map<string, Annotation[]>) => [
  ...new Set([...level.values()].flat().map(({ properties }) => properties.row as number)),
];
const filesIn = (path: string) =>
  readdirSync(path, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(
      ({ parentPath, name }) =>
        `${parentPath.slice(path.length)}/${name} ${readFileSync(join(parentPath, name), "hex")}`,
    )
    .sort();

it.each([
  ["point", 1500, { limit: 40 }],
  ["line", 1500, { limit: 40, levels: 3, sortBytes: 2000 }],
  ["box", 150, { limit: 10, levels: 3, unsharded: true, sortBytes: 2000 }],
  ["ellipsoid", 1500, { limit: 100, inOrder: true }],
] as const)("writes every index for the type %s", async (type, count, options) => {
  const all = randomAnnotations(type, count);
  const { info, annotations, related, levels } = await readCollection(await write(type, all, options));
  expect(annotations).toEqual(all);
  const listed = all.map((each) => ({ ...each, related: undefined }));
  related.forEach((lists, which) => {
    const pairs = all.flatMap((each, row) => [...new Set(each.related![which])].map((id) => ({ id, row })));
    const due = [...groupBy(pairs, ({ id }) => String(id))].map(([id, some]) => [
      id,
      some.map(({ row }) => listed[row]),
    ]);
    expect(Object.fromEntries(lists)).toEqual(Object.fromEntries(due));
  });

  expect(levels.length).toBeGreaterThan(2);
  expect(levels.flatMap(rowsIn).sort((a, b) => a - b)).toEqual(upTo(count));
  levels.forEach((level, at) => {
    const grid = new CellGrid({ lower: info.lower_bound, upper: info.upper_bound }, info.spatial[at].grid_shape);
    const due: string[] = [];
    for (const row of rowsIn(level))
      grid.forEachCell(type, all[row].geometry, 0, (...cell) => due.push(`${cell.join("_")} ${all[row].id}`));
    expect([...level].flatMap(([cell, list]) => list.map(({ id }) => `${cell} ${id}`)).sort()).toEqual(due.sort());
    const found = [...level.values()].flat();
    expect(found).toEqual(found.map(({ properties }) => listed[properties.row as number]));
    expect(info.spatial[at].limit).toBe(Math.max(...[...level.values()].map(({ length }) => length)));
    if (at < levels.length - 1) expect(info.spatial[at].limit).toBe(options.limit);
  });
  expect(readdirSync(scratch)).toEqual([]);
});

it("shuffles evenly, and to the same bytes however much memory it has", async () => {
  const all = randomAnnotations("point", 2000);
  const path = await write("point", all, { limit: 400 });
  const rows = rowsIn((await readCollection(path)).levels[0]);
  for (const quarter of groupBy(rows, (row) => Math.floor(row / 500)).values())
    expect(Math.abs(quarter.length - 100)).toBeLessThan(35);
  expect(rows).not.toEqual(rows.toSorted((a, b) => a - b));
  const small = await readCollection(await write("point", all, { limit: 400, sortBytes: 3000 }));
  expect(small).toEqual(await readCollection(path));
  expect(filesIn(await write("point", all, { limit: 400 }))).toEqual(filesIn(path));
});

it.each([true, false])("keeps each group on one level, with inOrder %s", async (inOrder) => {
  const groupOf = (row: number) => Math.floor(row / 70);
  const options = { limit: 100, inOrder, groupOf, indices: ["space"], sortBytes: 2000 } as const;
  const { levels } = await readCollection(await write("line", randomAnnotations("line", 1400), options));
  const groups = levels.flatMap((level) => [...new Set(rowsIn(level).map(groupOf))].sort((a, b) => a - b));
  expect(groups.toSorted((a, b) => a - b)).toEqual(upTo(20));
  expect([groups.join() === upTo(20).join(), rowsIn(levels[0]).length]).toEqual([inOrder, 140]);
});

it("puts all in one cell for a limit of 0, and leaves out indices", async () => {
  const all = randomAnnotations("point", 300);
  const path = await write("point", all, { limit: 0, inOrder: true, indices: ["space"] });
  const { info, levels } = await readCollection(path);
  expect([info.spatial.map(({ limit }) => limit), idsOf(levels[0].get("0_0_0")!)]).toEqual([[1], idsOf(all)]);
  expect(readdirSync(path).sort()).toEqual(["info", "spatial0"]);
  expect(readdirSync(await write("point", all, { indices: ["id"] })).sort()).toEqual(["by_id", "info"]);
});

it("divides a large index among shards", async () => {
  const [first, ...others] = randomAnnotations("point", 50);
  const many = { ...first, related: [[1n], upTo(600_000).map((id) => BigInt(id % 7))] };
  const { info, annotations } = await readCollection(await write("point", [many, ...others], { indices: ["id"] }));
  expect(info.by_id.sharding?.shard_bits).toBe(1);
  expect([annotations[0].related[1].join() === many.related[1].join(), annotations.slice(1)]).toEqual([true, others]);
});

it("makes no level on which large boxes would be listed without end", async () => {
  const boxes = randomAnnotations("box", 100).map((each) => ({ ...each, geometry: [0, 0, 0, 999, 999, 499] }));
  const path = await write("box", boxes, { limit: 1, levels: 16, indices: ["space"] });
  const { spatial } = JSON.parse(readFileSync(join(path, "info"), "utf8")) as { spatial: { limit: number }[] };
  expect(spatial.map(({ limit }) => limit)).toEqual([1, 1, 1, 1, 96]);
});

it("writes a collection of none", async () =>
  expect(await readCollection(await write("line", [], {}))).toMatchObject({ annotations: [], levels: [new Map()] }));

it.each([{}, { sortBytes: 100 }, { unsharded: true }])("leaves nothing if an id repeats, with %o", async (options) => {
  const [all, path] = [randomAnnotations("point", 40), join(freshFolder(), "out")];
  await expect(write("point", [...all, all[7], all[7]], options, path)).rejects.toThrow(`have the id ${all[7].id}`);
  expect(existsSync(path) ? filesIn(path) : []).toEqual([]);
});

it("clears what a killed run has left, keeps other files, and refuses a finished collection", async () => {
  const [all, path] = [randomAnnotations("point", 5), freshFolder()];
  for (const key of ["by_id", "spatial3"]) mkdirSync(join(path, key));
  for (const name of ["by_id/99", "by_id/0.shard.0123abcd.partial", "spatial3/1_1_1", "spatial3/notes", "7"])
    writeFileSync(join(path, name), "");
  expect((await readCollection(await write("point", all, { unsharded: true }, path))).annotations).toEqual(all);
  expect([readdirSync(join(path, "spatial3")), existsSync(join(path, "7"))]).toEqual([["notes"], true]);
  await expect(write("point", all, {}, path)).rejects.toThrow("already has an info file");
});
