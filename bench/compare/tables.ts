// Bulk loads, a very large body, and a long line of versions.
import { upTo } from "../../dist/collections.js";
import { viewAs } from "../../dist/formats/bytes.js";
import { ROW, tidyRows, voxelsInRows } from "../../dist/formats/labels/count-rows.js";
import {
  decodeLabelIndex,
  decodeLabelIndices,
  encodeLabelIndices,
  NO_EDIT,
  type LabelIndex,
} from "../../dist/formats/labels/label-index.js";
import { decodeSparseVolume, voxelsInRuns } from "../../dist/formats/labels/runs.js";
import { WireWriter } from "../../dist/formats/protobuf-wire.js";
import { inParallel } from "../timing.js";
import { repeated } from "./sample.js";
import { Target } from "./target.js";
import { digest, jsonDigest, jsonIn, jsonOf, type Trial } from "./trial.js";
import { upload } from "./voxels.js";

/** Distinct ids beyond 32 bits, in no order. */
export const scattered = (i: number): number => 5e9 + ((i * 48271) % 2147483647);

/** A MappingOps message for `bodies` bodies from `firstBody` on. Body 1 has the first `size` scattered ids, and so on. */
export function agglomeration(firstBody: number, bodies: number, size: number): Uint8Array {
  const writer = new WireWriter();
  for (let body = firstBody; body < firstBody + bodies; body++) {
    const op = writer.begin(1);
    const supervoxels = writer.field(2, body).begin(3);
    for (let k = 0; k < size; k++) writer.varint(scattered(size * (body - 1) + k));
    writer.end(supervoxels);
    writer.end(op);
  }
  return writer.finish();
}

type Count = readonly [supervoxel: number, block: number, voxels: number];

function indexOf(label: number, counts: readonly Count[]): LabelIndex {
  const rows = new Int32Array(ROW * counts.length);
  counts.forEach(([supervoxel, block, voxels], row) =>
    rows.set([supervoxel, supervoxel / 2 ** 32, block % 100, (block / 100) % 100, block / 10_000, voxels], ROW * row),
  );
  return { label: BigInt(label), lastEdit: NO_EDIT, rows: tidyRows(rows) };
}

export async function bulkRows({ server, transport, sample, time, report }: Trial): Promise<void> {
  const seg = await Target.create(transport);
  const streams = repeated(sample, 8192);
  const diskBefore = await server.disk();
  await time(
    "POST ingest-supervoxels: 8,192 blocks, 2 clients",
    () => inParallel(2, streams.length, (i) => seg.post("ingest-supervoxels", streams[i])),
    async () => digest(await seg.get("raw/0_1_2/128_128_64/0_0_0")),
    { inflated: 8192 },
  );
  if (server.folder) report("disk taken by that ingest, MiB", (await server.disk()) - diskBefore);

  const mappings = upTo(4).map((part) => agglomeration(1 + 2500 * part, 2500, 100));
  await time("POST mappings: 1 million", () => inParallel(1, 4, (i) => seg.post("mappings", mappings[i])));
  const smallIndex = (i: number): LabelIndex =>
    indexOf(
      1 + i,
      upTo(100).map((k) => [scattered(100 * i + k), i + 10_000 * k, 100 + k]),
    );
  const indices = upTo(10).map((part) => encodeLabelIndices(upTo(1000).map((i) => smallIndex(1000 * part + i))));
  await time("POST indices: 10,000 bodies", () => inParallel(2, 10, (i) => seg.post("indices", indices[i])));

  const supervoxels = jsonOf(upTo(200_000).map((i) => scattered(5 * i + 3)));
  const bodies = jsonOf(upTo(10_000).map((i) => 1 + i));
  await time("GET mapping: 200,000 supervoxels", () => seg.get("mapping", supervoxels), jsonDigest);
  await time(
    "GET mappings, binary: 1 million",
    () => seg.get("mappings?format=binary"),
    (bytes) => digest(viewAs(BigUint64Array, bytes).sort()),
  );
  await time("GET sizes: 10,000 bodies", () => seg.get("sizes", bodies), jsonDigest);
  await time(
    "GET indices: 10,000 bodies",
    () => seg.get("indices", bodies),
    (bytes) => digest(Float64Array.from(decodeLabelIndices(bytes), ({ rows }) => voxelsInRows(rows))),
  );
}

/** A neuron of 50,000 supervoxels in 200,000 blocks, and fragments to join to it. */
export async function giantRows({ transport, time }: Trial): Promise<void> {
  const SUPERVOXELS = 50_000;
  const seg = await Target.create(transport);
  const counts = upTo(4 * SUPERVOXELS).flatMap((block): Count[] => [
    [scattered(block >> 2), block, 9000],
    [scattered(((block >> 2) + 1) % SUPERVOXELS), block, 500],
  ]);
  const fragments = upTo(10).map((i) =>
    indexOf(
      100 + i,
      upTo(4).map((k) => [100 + i, 997 * i + k, 700]),
    ),
  );
  await seg.post("mappings", agglomeration(1, 1, SUPERVOXELS));
  await seg.post("indices", encodeLabelIndices([indexOf(1, counts), ...fragments]));

  const size = async (body = 1): Promise<number> => jsonIn<{ voxels: number }>(await seg.get(`size/${body}`)).voxels;
  await time(
    "merge into a body of 200,000 blocks: 10",
    () => inParallel(1, 10, (i) => seg.post("merge", [1, 100 + i])),
    () => size(),
  );
  await time(
    "cleave from that body: 10",
    () => inParallel(1, 10, (i) => seg.post("cleave/1", [scattered(4999 * i)])),
    () => size(),
  );
  await time(
    "GET size of that body: 10",
    () => inParallel(1, 10, () => size()),
    (sizes) => sizes,
  );
  await time(
    "GET supervoxels of that body",
    () => seg.get("supervoxels/1"),
    (bytes) => digest(Float64Array.from(jsonIn<number[]>(bytes)).sort()),
  );
  await time(
    "GET sparsevol-coarse of that body",
    () => seg.get("sparsevol-coarse/1"),
    (bytes) => voxelsInRuns(decodeSparseVolume(bytes)),
  );
  await time(
    "GET index of that body",
    () => seg.get("index/1"),
    (bytes) => voxelsInRows(decodeLabelIndex(bytes).rows),
  );
  await time(
    "renumber that body",
    () => seg.post("renumber", [2, 1]),
    () => size(2),
  );
}

export async function versionRows({ transport, sample, time }: Trial): Promise<void> {
  let seg = await Target.create(transport);
  await upload(seg, sample, "blocks");
  const [body, ...others] = (await seg.bodies()).slice(-201).map(({ id }) => id);
  await time(`merge, commit, newversion: ${others.length} times`, async () => {
    for (const other of others) {
      await seg.post("merge", [body, other]);
      seg = await seg.child();
    }
  });
  await time(
    `GET size at depth ${others.length}: 500`,
    () => inParallel(1, 500, () => seg.get(`size/${body}`)),
    ([answer]) => jsonIn<{ voxels: number }>(answer).voxels,
  );
}
