// Loads a synthetic repo through the public API. It runs in browsers too, so this folder imports nothing of Node's.
import { AnnotationClient } from "../client/annotation.js";
import type { Client } from "../client/client.js";
import type { Settings } from "../client/repo.js";
import { StreamlinesClient } from "../client/streamlines.js";
import { VersionClient } from "../client/version.js";
import { boxAt, type Point } from "../formats/geometry.js";
import { stringifyJson } from "../formats/json.js";
import { encodeMappingOps } from "../formats/labels/mapping-ops.js";
import { Draft, NAMES, PIPELINE } from "./draft.js";
import { BOUNDS, SIZE, VOXEL_NANOMETERS } from "./space.js";
import { makeSpecimen, type Specimen } from "./specimen.js";
import { labelsIn } from "./tissue.js";

export interface Demo {
  /** The open tip of master. */
  readonly uuid: string;
  /** The labelmap. */
  readonly name: string;
  /** Two large pieces of one neuron, which touch. */
  readonly bodies: bigint[];
  /** A voxel at their join. */
  readonly position: Point;
}

export type OnProgress = (what: string, done: number, total: number) => void;

const SEED = 1;
const DESCRIPTION = "Synthetic data: generated neurons, image, synapses and edits. Nothing here was measured.";
const BLOCK_SIDE = 64;
/** New bodies would otherwise follow the largest supervoxel, and have 16 digits. */
const LAST_LABEL = 10_000n;

/** Makes a new repo each time. If that fails, it deletes what it has made. */
export async function loadDemo(client: Client, onProgress: OnProgress = () => undefined): Promise<Demo> {
  const steps = 4;
  onProgress("Growing neurons", 0, steps);
  const uuid = await client.as(PIPELINE).createRepo({ alias: "demo (synthetic)", description: DESCRIPTION });
  try {
    const specimen = makeSpecimen(SEED);
    const root = new Draft(client, uuid, specimen);
    onProgress("Storing voxels", 1, steps);
    await storeVoxels(root.as(PIPELINE), specimen);
    onProgress("Storing synapses, skeletons and names", 2, steps);
    await storeAnnotations(root.as(PIPELINE), specimen);
    await root.commit(PIPELINE, "Automatic segmentation of synthetic tissue");
    onProgress("Proofreading", 3, steps);
    const tip = await proofread(root, specimen);
    onProgress("Done", steps, steps);
    const [{ trunk, branch, position }] = specimen.falseSplits;
    return { uuid: tip.uuid, name: NAMES.labels, bodies: [trunk, branch], position };
  } catch (error) {
    // The first failure is the one to report. A server that has gone cannot be asked to delete.
    await new VersionClient(client.connection, uuid).repo.delete().catch(() => undefined);
    throw error;
  }
}

async function storeVoxels(root: VersionClient, { tissue, ids, bodies, gray }: Specimen): Promise<void> {
  const settings: Settings = { VoxelSize: SIZE.map(() => VOXEL_NANOMETERS).join() };
  await root.repo.createInstance("labelmap", NAMES.labels, { ...settings, MaxDownresLevel: "2" });
  await root.repo.createInstance("uint8blk", NAMES.image, settings);
  const labels = root.labelmap(NAMES.labels);
  // Mappings come first, so that the voxels are indexed under their bodies.
  const pairs = [...bodies].flatMap(([body, pieces]) => pieces.flatMap((piece) => [ids.get(piece)!, body]));
  await labels.postMappings(encodeMappingOps(BigUint64Array.from(pairs)));
  for (let z = 0; z < SIZE[2]; z += BLOCK_SIDE) {
    const slab = await gzipped(labelsIn(tissue, ids, z, BLOCK_SIDE));
    await labels.writeVoxels(boxAt([0, 0, z], [SIZE[0], SIZE[1], BLOCK_SIDE]), slab, { compression: "gzip" });
  }
  await labels.setNextLabel(LAST_LABEL);
  await root.volume(NAMES.image).writeVoxels(BOUNDS, gray);
}

async function gzipped(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array> {
  const stream = new Response(bytes).body!.pipeThrough(new CompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function storeAnnotations(root: VersionClient, { synapses, tractogram }: Specimen): Promise<void> {
  await root.repo.createInstance("annotation", NAMES.synapses);
  await root.repo.createInstance("neuronjson", NAMES.cells);
  await root.repo.createInstance("skeletons", NAMES.skeletons);
  await root.repo.createInstance("streamlines", NAMES.streamlines);
  for (const name of [NAMES.synapses, NAMES.skeletons]) await root.instance(name).follow(NAMES.labels);
  await new AnnotationClient(root, NAMES.synapses).postElements(new TextEncoder().encode(stringifyJson(synapses)));
  await new StreamlinesClient(root, NAMES.streamlines).replace(tractogram);
}

/** Mends some of the mistakes, but never the first false split. Gives the open tip of master. */
async function proofread(root: Draft, { falseSplits: splits, falseMerges: merges }: Specimen): Promise<Draft> {
  const first = await root.child("demo-1", {});
  for (const split of splits.slice(1, 4)) await first.merge("demo-1", split);
  await first.cleave("demo-2", merges[0]);
  await first.merge("demo-2", splits[4]);
  await first.commit("demo-1", "First pass: join the large branches to their somas");

  const review = await first.child("demo-3", { branch: "review" });
  await review.cleave("demo-3", merges[1]);
  for (const split of splits.slice(5, 7)) await review.merge("demo-3", split);
  await review.commit("demo-3", "A second opinion on two dendrites and an axon");

  const second = await first.child("demo-2", {});
  for (const split of splits.slice(7, 9)) await second.merge("demo-2", split);
  await second.slip("demo-2", splits[7].trunk, splits[8].trunk);
  await second.cleave("demo-1", merges[2]);
  await second.merge("demo-1", splits[9]);
  await second.commit("demo-2", "Second pass: dendrites, and an axon set free");
  return second.child("demo-1", { note: "Open for your edits" });
}
