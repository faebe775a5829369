// From skeletons on a server to a precomputed folder. See docs/types/skeletons.md.
import { SkeletonsClient, type SkeletonEntry } from "../../client/skeletons.js";
import type { VersionClient } from "../../client/version.js";
import { batchesByWeight, groupBy } from "../../collections.js";
import { forEachAhead, mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { unlessRefused } from "../../files/failures.js";
import type { Folder } from "../../files/folders/folder.js";
import { openFolder } from "../../files/folders/open.js";
import { readVolumeInfo } from "../../files/precomputed/scale-reader.js";
import { ShardWriter } from "../../files/precomputed/shards.js";
import { addressOf, type Sharding } from "../../formats/precomputed/sharding.js";
import { encodeVolumeInfo } from "../../formats/precomputed/volume-info.js";
import { skeletonProperties, skeletonsInfo } from "../../formats/skeletons/skeleton.js";
import { decodeTar } from "../../formats/tar.js";
import { shardingFor } from "../annotations/index-plan.js";
import type { Job } from "../engine/job.js";
import { claimVersion } from "../engine/records.js";
import { patiently } from "../import/target.js";
import { unfinished } from "../reporter.js";
import { WRITES_AT_ONCE } from "../volumes/writing/chunk-files.js";
import { refuseForeign } from "../volumes/writing/destination.js";

const SUBFOLDER = "skeletons";
const LISTED_AT_ONCE = 50_000;
const SWC_BYTES_IN_TASK = 2 ** 21;
const NODE_BYTES = 24;

export interface SkeletonExport {
  readonly version: VersionClient;
  readonly name: string;
  readonly destination: Folder;
  readonly unsharded: boolean;
}

export interface ExportedSkeletons {
  readonly destination: string;
  readonly asOf: string;
  readonly skeletons: number;
  readonly shards: number;
}

type Encoded = AsyncIterable<{ id: bigint; bytes: Uint8Array }[]>;

/** In a volume of labels, they go to a subfolder that its `info` then names. */
export async function exportSkeletons(job: Job, request: SkeletonExport): Promise<ExportedSkeletons> {
  const { destination, name, unsharded } = request;
  const volume = await readVolumeInfo(destination).catch(unlessRefused);
  if (volume?.type === "image")
    throw new InvalidInputError(`${JSON.stringify(destination.address)} is an image, and only labels have skeletons`);
  const folder = volume ? await openFolder(destination.addressOf(SUBFOLDER)) : destination;
  await refuseForeign(folder);
  const version = await claimVersion(folder, request.version, name, (text) => job.warn(text), { unsharded });
  const instance = new SkeletonsClient(version, name);
  const entries = await listAll(instance);
  const bytes = entries.reduce((sum, { nodes }) => sum + NODE_BYTES * nodes, 0);
  // Like the cells of annotations, skeletons are long values whose neighbours by id are not read with them.
  const sharding = unsharded ? undefined : shardingFor("space", entries.length, bytes);
  const { Nanometers: unit = [1, 1, 1] } = (await patiently(() => instance.info())).Extended;

  const written = new Set<string>();
  for await (const file of folder.list("")) written.add(file.name);
  const files = groupBy(entries, ({ id }) => (sharding ? addressOf(sharding, BigInt(id)).file : String(id)));
  const missing = [...files].filter(([file]) => !written.has(file));
  let done = missing.reduce((left, [, some]) => left - some.length, entries.length);
  async function* encoded(wanted: readonly SkeletonEntry[]): Encoded {
    const batches = batchesByWeight(wanted, SWC_BYTES_IN_TASK, ({ bytes }) => bytes);
    for await (const some of mapAhead(batches, job.crew.width, (batch) => encode(job, instance, batch, !unsharded))) {
      yield some;
      job.progress("skeletons written", (done += some.length), entries.length);
    }
  }
  try {
    job.progress("skeletons written", done, entries.length);
    if (sharding) for (const [file, some] of missing) await writeShard(folder, file, sharding, encoded(some));
    else
      for await (const some of encoded(missing.flatMap(([, one]) => one)))
        await forEachAhead(some, WRITES_AT_ONCE, ({ id, bytes }) => folder.write(String(id), bytes));
  } catch (cause) {
    throw unfinished(cause, "The same command goes on from the files that are done");
  }

  const properties = skeletonProperties(entries.map((entry) => ({ ...entry, id: BigInt(entry.id) })));
  await folder.write("segment_properties/info", Buffer.from(JSON.stringify(properties)));
  await folder.removeDrafts("");
  await folder.write("info", Buffer.from(`${JSON.stringify({ ...skeletonsInfo(unit), sharding }, undefined, 2)}\n`));
  if (volume) await destination.write("info", encodeVolumeInfo({ ...volume, skeletons: SUBFOLDER }));
  return {
    destination: folder.address,
    asOf: version.uuid,
    skeletons: entries.length,
    shards: sharding ? files.size : 0,
  };
}

async function listAll(instance: SkeletonsClient): Promise<SkeletonEntry[]> {
  const entries: SkeletonEntry[] = [];
  // Each page begins with the last of the page before, since no id follows 2^64 - 1.
  for (let page: SkeletonEntry[] | undefined; !page || page.length === LISTED_AT_ONCE;) {
    const start = BigInt(entries.pop()?.id ?? 0);
    page = await patiently(() => instance.list({ start, limit: LISTED_AT_ONCE }));
    for (const entry of page) entries.push(entry);
  }
  return entries;
}

async function encode(
  { crew }: Job,
  instance: SkeletonsClient,
  entries: readonly SkeletonEntry[],
  gzipped: boolean,
): Promise<{ id: bigint; bytes: Uint8Array }[]> {
  const ids = entries.map(({ id }) => BigInt(id));
  const files = await patiently(async () => {
    const received: Uint8Array[] = [];
    for await (const file of decodeTar(instance.files(ids), Infinity)) if ("bytes" in file) received.push(file.bytes);
    return received;
  });
  const encoded = await crew.run("transcodeSwcFiles", { files, gzipped });
  return ids.map((id, index) => ({ id, bytes: encoded[index] }));
}

async function writeShard(folder: Folder, file: string, sharding: Sharding, skeletons: Encoded): Promise<void> {
  const shard = await ShardWriter.begin(folder, file, sharding);
  try {
    for await (const some of skeletons) await shard.add(some);
    await shard.finish();
  } finally {
    await shard.discard();
  }
}
