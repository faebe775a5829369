// Neuroglancer's own reader reads the annotations that we write, and pandas says what they should be.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { AnnotationTable } from "../../src/files/annotations/read.js";
import { listStart } from "../../src/formats/annotations/model.js";
import { commandFor } from "../cli/harness.js";
import { freshFolder } from "../support/folders.js";
import { python } from "./python.js";

const { ok } = commandFor({ url: "" });
const TABLES = join(import.meta.dirname, "../../../shared/data/tables");

/** `check` takes the annotations that are due, by id, as geometry, properties by name, and a list for each relationship. */
const CHECK = `
    import itertools, numpy as np, pandas as pd
    from neuroglancer.read_precomputed_annotations import AnnotationReader

    def meets(kind, geometry, low, high):
        a, b = np.array(geometry[:3], float), np.array(geometry[-3:], float)
        if kind == "ellipsoid": return (((np.clip(a, low, high) - a) / b) ** 2).sum(-1) <= 1
        if kind != "line": return ((np.maximum(a, b) >= low) & (np.minimum(a, b) <= high)).all(-1)
        with np.errstate(divide="ignore"): times = (np.stack([low, high]) - a) / (b - a)
        return np.maximum(times.min(0).max(-1), 0) <= np.minimum(times.max(0).min(-1), 1)

    def check(path, due, step=1):
        reader = AnnotationReader(f"file://{path}/")
        def seen(a):
            fields = [getattr(a, name) for name in ("point", "point_a", "point_b", "center", "radii") if hasattr(a, name)]
            values = {p.id: dict(zip(p.enum_values, p.enum_labels))[v] if p.enum_labels else np.array(v).tolist() for p, v in zip(reader.properties, a.props)}
            return np.concatenate(fields).tolist(), values
        def ids_of(annotations):
            for a in annotations: assert seen(a) == due[int(a.id)][:2], (seen(a), due[int(a.id)])
            return [int(a.id) for a in annotations]
        for id in list(due)[::step]:
            a = reader.by_id[id]
            assert (*seen(a), [[int(s) for s in some] for some in a.segments]) == due[id], (a, due[id])
        for which, index in enumerate(reader.relationships.values()):
            lists = {}
            for id, (_, _, related) in due.items():
                for segment in set(related[which]): lists.setdefault(segment, []).append(id)
            for segment in list(lists)[::step]: assert ids_of(index[segment]) == lists[segment]
        placed = []
        for level in reader.spatial:
            size, cells, listed = np.array(level.metadata["chunk_size"]), np.array(list(np.ndindex(*level.metadata["grid_shape"]))), {}
            for at, cell in enumerate(cells):
                for id in ids_of(level[cell]) if cell in level else []: listed.setdefault(id, set()).add(at)
            low = reader.lower_bound + cells * size
            for id, found in listed.items():
                surely, perhaps = (set(np.flatnonzero(meets(reader.annotation_type, due[id][0], low + d, low + size - d))) for d in (1e-6, -1e-6))
                assert surely <= found <= perhaps, (id, found, surely)
            placed += listed
        assert sorted(placed) == sorted(due)
        return reader
`;

it("gives Neuroglancer every index of every type, sharded or not, from what pandas writes", async () => {
  const folder = freshFolder();
  const FRAME = `
    rng, n = np.random.default_rng(1), 120
    big = lambda count: rng.integers(0, 6, count).astype(np.uint64) * np.uint64(2**61 + 1)
    frame = pd.DataFrame({
        "id": np.uint64(2**64 - 1) - np.arange(n, dtype=np.uint64) * np.uint64(2**40 + 1),
        "a": list(rng.integers(-2000, 2000, (n, 3)) / 4), "b": list(rng.integers(1, 300, (n, 3))),
        "tint_r": rng.integers(0, 256, n), "tint_g": 7, "tint_b": 0, "small": rng.integers(-300, 300, n),
        "kind": pd.Categorical(rng.choice(["pre", "post"], n), ["pre", "gap", "post"], ordered=True),
        "score": rng.random(n, np.float32), "sure": rng.random(n) < 0.5,
        "body": pd.array([None, *big(n - 1)], "UInt64"), "partners": [big(rng.integers(4)) for _ in range(n)]})
  `;
  await python(
    `${CHECK}${FRAME}
    frame.to_feather(args + "/t.feather"), frame.to_parquet(args + "/t.parquet")
    frame.assign(partners=[some.tolist() for some in frame.partners]).to_csv(args + "/t.csv")`,
    folder,
  );
  const cases = ["point", "line", "ellipsoid", "box"].flatMap((type) => [type, `${type} --unsharded`]);
  for (const [at, type] of cases.entries())
    await ok(
      `annotations ${folder}/t.${["feather", "parquet", "csv"][at % 3]} ${folder}/${at} --type ${type} --limit 8 --levels 3 ` +
        `--columns ${at < 2 ? "a" : "a,b"} --properties tint,small,kind,score,sure --relationships body,partners`,
    );
  const found = await python(
    `${CHECK}${FRAME}
    def due(at):
        return {int(r.id): ([*r.a, *r.b][: 3 if at < 2 else 6],
            {"tint": [r.tint_r, 7, 0], "small": r.small, "kind": r.kind, "score": r.score, "sure": str(r.sure).lower()},
            [[] if pd.isna(r.body) else [int(r.body)], r.partners.tolist()]) for r in frame.itertuples()}
    readers = [check(f"{args}/{at}", due(at)) for at in range(8)]
    answer([[len(r.spatial) for r in readers], readers[0].metadata["properties"][3]["enum_labels"]])`,
    folder,
  );
  expect(found).toEqual([cases.map(() => 3), ["pre", "gap", "post"]]);
});

it.each(["1.0", "2.0"])("reads lists and structs across the steps, groups and pages of Parquet %s", async (version) => {
  const path = join(freshFolder(), "t.parquet");
  await python(
    `
    import pyarrow as pa, pyarrow.parquet as pq
    rows = range(50_000)
    table = pa.table({"pos": [{"x": n, "y": 1, "z": 2} for n in rows], "to": [[n] * (n % 3) if n % 7 else None for n in rows]})
    pq.write_table(table, args[0], row_group_size=40_000, data_page_size=5000, data_page_version=args[1])`,
    [path, version],
  );
  const quiet = () => undefined;
  const table = await AnnotationTable.open(path, { type: "point", relationships: ["to"] }, quiet, quiet);
  const found: string[] = [];
  for await (const { ids, geometry, related: [to] = [] } of table.batches())
    ids.forEach((_, row) =>
      found.push(`${geometry[3 * row]} ${to.ids.subarray(listStart(to, row), listStart(to, row + 1)).join()}`),
    );
  expect(found).toEqual(
    upTo(50_000).map(
      (n) =>
        `${n} ${Array(n % 7 && n % 3)
          .fill(n)
          .join()}`,
    ),
  );
});

it.skipIf(!existsSync(TABLES))("gives the right values of real tables of synapses", async () => {
  const folder = freshFolder();
  const lines = "--type line --properties size --relationships pre_pt_root_id,post_pt_root_id --voxel-size 4,4,40";
  await ok(`annotations ${TABLES}/microns-inputs.feather ${folder}/inputs ${lines} --limit 1000`);
  await ok(`annotations ${TABLES}/microns-outputs.csv ${folder}/outputs ${lines} --unsharded`);
  const points = "--type point --properties type,roi --voxel-size 8,8,8 --limit 1000";
  await ok(`annotations ${TABLES}/synapses-722817260.csv ${folder}/points ${points}`);
  const found = await python(
    `${CHECK}
    tables, folder = args
    at = lambda cell: [int(n) for n in (cell.strip("[]").split() if isinstance(cell, str) else cell)]
    def lines(name, frame):
        return check(f"{folder}/{name}", {r.id: (at(r.pre_pt_position) + at(r.post_pt_position), {"size": r.size},
            [[r.pre_pt_root_id], [r.post_pt_root_id]]) for r in frame.itertuples()}, 10).relationships
    inputs = lines("inputs", pd.read_feather(f"{tables}/microns-inputs.feather"))
    outputs = lines("outputs", pd.read_csv(f"{tables}/microns-outputs.csv"))
    frame = pd.read_csv(f"{tables}/synapses-722817260.csv").fillna("")
    points = check(f"{folder}/points", {r.Index: ([r.x, r.y, r.z], {"type": r.type, "roi": r.roi}, []) for r in frame.itertuples()}, 10)
    sums = lambda some: [len(some), sum(int(a.props[0]) for a in some)]
    answer([sums(inputs["post_pt_root_id"][864691136362774498]), len(inputs["pre_pt_root_id"][864691135537182916]),
        sums(outputs["pre_pt_root_id"][864691136362774498]), points.lower_bound, points.upper_bound])`,
    [TABLES, folder],
  );
  expect(found).toEqual([[4944, 41_078_360], 13, [149, 1_052_436], [3429, 11655, 10340], [22041, 37212, 28053]]);
});
