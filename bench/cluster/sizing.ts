// What a block, a mapping and an edit cost on one server, and what that comes to for a whole nervous system.
import { setTimeout as sleep } from "node:timers/promises";
import { upTo } from "../../dist/collections.js";
import type { Sample } from "../compare/sample.js";
import { agglomeration } from "../compare/tables.js";
import { Target } from "../compare/target.js";
import { inParallel } from "../timing.js";
import type { Cluster } from "./cluster.js";
import { printTable, shown } from "./table.js";
import { proofreadersOf, tiled } from "./work.js";

/** The blocks are those of the male fly's nervous system. The others are assumed. */
const WHOLE = { block: 72.7e6, mapping: 400e6, edit: 10e6 };
const UPLOAD = { clients: 2, side: 8 };
const [BODY_SIZE, BODIES_IN_MESSAGE] = [200, 2500];
/** Compaction is taken to have ended when the repo has had no commit for `ms`. */
const QUIET = { ms: 2000, lookMs: 100 };

const BYTES = { each: "bytes", inEach: 1, whole: "GB", inWhole: 1e9 };
const TIME = { each: "µs", inEach: 1e-3, whole: "hours", inWhole: 3.6e6 };
const COSTS = {
  rows: ["PostgreSQL's table, as written", BYTES],
  index: ["Its index, as written", BYTES],
  liveRows: ["The table, after VACUUM FULL", BYTES],
  liveIndex: ["The index, after VACUUM FULL", BYTES],
  wal: ["WAL written", BYTES],
  packs: ["S3, one copy", BYTES],
  wall: ["Wall time", TIME],
  servers: ["Processor, server", TIME],
  database: ["Processor, PostgreSQL", TIME],
  objects: ["Processor, S3", TIME],
} as const;

type Costs = Record<keyof typeof COSTS, number>;

export interface SizingOptions {
  readonly clients: number;
  readonly ingest: number;
  readonly scales: number;
  readonly mappings: number;
  readonly edits: number;
}

interface Phase {
  readonly unit: keyof typeof WHOLE;
  readonly count: number;
  readonly costs: Costs;
}

export async function benchSizing(cluster: Cluster, sample: Sample, options: SizingOptions): Promise<void> {
  const seg = await Target.create(cluster.servers[0].transport, options.scales);
  const phases: Phase[] = [];
  const measure = async (unit: Phase["unit"], count: number, work: () => Promise<unknown>): Promise<void> =>
    void phases.push({ unit, count, costs: await costsOf(cluster, seg, work) });

  const copies = Math.ceil(options.ingest / sample.blocks.length);
  const [uploads, blocks] = [tiled(sample, copies, UPLOAD.side), copies * sample.blocks.length];
  await measure("block", blocks, () =>
    inParallel(UPLOAD.clients, uploads.length, (i) => seg.post("blocks?downres=true", uploads[i].stream)),
  );
  const supervoxels = (await seg.bodies()).length;

  const bodies = Math.ceil(options.mappings / BODY_SIZE);
  const messages = upTo(Math.ceil(bodies / BODIES_IN_MESSAGE)).map((part) =>
    agglomeration(
      1 + BODIES_IN_MESSAGE * part,
      Math.min(BODIES_IN_MESSAGE, bodies - BODIES_IN_MESSAGE * part),
      BODY_SIZE,
    ),
  );
  await measure("mapping", bodies * BODY_SIZE, () =>
    inParallel(1, messages.length, (i) => seg.post("mappings", messages[i])),
  );

  const proofreaders = await proofreadersOf(upTo(options.clients).map(() => seg));
  const share = Math.ceil(options.edits / options.clients);
  await measure("edit", share * options.clients, () =>
    Promise.all(proofreaders.map((proofreader) => inParallel(1, share, () => proofreader.edit()))),
  );
  await seg.indexed(copies * sample.voxels);

  print(phases);
  const uploaded = uploads.reduce((sum, { stream }) => sum + stream.length, 0);
  console.log(`Measured on ${phases.map(({ count, unit }) => `${count.toLocaleString("en")} ${unit}s`).join(", ")}. The projections are linear.
A block was ${shown(uploaded / blocks)} bytes as uploaded, in requests of ${shown(blocks / uploads.length)}, with ${options.scales} lower scales.
There were ${shown(supervoxels / blocks)} supervoxels for each block, and each was a body with an index of its own.
Edits were merges and cleaves of those, by ${options.clients} clients. The WAL is that of the whole database.\n`);
}

/** They include the compaction that follows the work. */
async function costsOf(cluster: Cluster, seg: Target, work: () => Promise<unknown>): Promise<Costs> {
  const {
    name,
    engines: { database, objects },
  } = cluster;
  const [table, packs, wal] = [await database.bytesOf(name), await objects.bytesOf(name), await database.walBytes()];
  const [wall, usage] = await cluster.watch(async () => {
    const began = performance.now();
    await work();
    return (await timeOfLastCommit(seg)) - began;
  });
  const [written, walAfter] = [await database.bytesOf(name), await database.walBytes()];
  await database.rewrite(name);
  const live = await database.bytesOf(name);
  return {
    rows: written.rows - table.rows,
    index: written.index - table.index,
    liveRows: live.rows - table.rows,
    liveIndex: live.index - table.index,
    wal: walAfter - wal,
    packs: (await objects.bytesOf(name)) - packs,
    wall,
    ...usage,
  };
}

async function timeOfLastCommit(seg: Target): Promise<number> {
  let [time, id] = [performance.now(), await seg.mutationId()];
  while (performance.now() < time + QUIET.ms) {
    await sleep(QUIET.lookMs);
    const latest = await seg.mutationId();
    if (latest !== id) [time, id] = [performance.now(), latest];
  }
  return time;
}

function print(phases: readonly Phase[]): void {
  const rows = (Object.keys(COSTS) as (keyof Costs)[]).map((cost) => {
    const [name, { each, inEach, whole, inWhole }] = COSTS[cost];
    const measured = phases.map(({ costs, count }) => costs[cost] / count);
    const projected = phases.map(({ unit }, at) => (measured[at] * WHOLE[unit]) / inWhole);
    return [
      name,
      ...measured.map((value) => shown(value / inEach) && `${shown(value / inEach)} ${each}`),
      ...[...projected, projected.reduce((a, b) => a + b)].map((value) => shown(value) && `${shown(value)} ${whole}`),
    ];
  });
  const heads = [
    ...phases.map(({ unit }) => `Measured: each ${unit}`),
    ...phases.map(({ unit }) => `Projected: ${WHOLE[unit] / 1e6} million ${unit}s`),
  ];
  printTable(["Cost", ...heads, "Projected: all"], rows);
}
