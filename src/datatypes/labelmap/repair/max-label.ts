// DVID's repair-maxlabel: the counters as the labels of all versions need them. It is the only way in which they can fall.
import { batchesByWeight, slicesOf } from "../../../collections.js";
import { flatten } from "../../../concurrency.js";
import { ConflictError } from "../../../errors.js";
import { highestLabel } from "../../../formats/labels/label.js";
import { decodeIndexHead, supervoxelsOfPages } from "../../../formats/stored/index-page.js";
import { decodeStoredBlock } from "../../../formats/stored/stored-block.js";
import type { MaxLabelReport } from "../../../formats/verification.js";
import type { Key } from "../../../storage/ordered-store.js";
import { INSTANCE_PREFIX_LENGTH, instancePrefix, Space } from "../../../versions/keys.js";
import { logOf, View } from "../../../versions/log/view.js";
import { payloadLength } from "../../../versions/payloads.js";
import type { Version } from "../../../versions/repo-state.js";
import type { Inspection } from "../../verify/inspection.js";
import { nameOfBlock } from "../blocks.js";
import { labelIn } from "../history/edits.js";
import { BLOCKS, bodyOfHeadKey, INDEX_HEADS, INDEX_PAGES, parseBlockKey } from "../keys.js";
import { maxLabelsByVersion, readCounter, setCounters, withInherited } from "../label-counter.js";
import { filledShards, readWholeShard } from "../mapping/shards.js";
import { CONTENT_ACTIONS, type Volume } from "../volume.js";
import { hasRecords } from "./repair.js";

const BYTES_AT_ONCE = 16 * 2 ** 20;
const RESERVING = ["post-nextlabel"];
const RAISING = [...CONTENT_ACTIONS, ...RESERVING, "post-maxlabel", "import-counters"];

/** The highest label that each version has itself written and still holds. */
class Maxima extends Map<number, bigint> {
  get highest(): bigint {
    return highestLabel(BigUint64Array.from(this.values()));
  }

  note(version: number, label: bigint): void {
    if (label > (this.get(version) ?? 0n)) this.set(version, label);
  }
}

export async function repairMaxLabels(
  volume: Volume,
  inspection: Inspection,
  commit: boolean,
): Promise<MaxLabelReport> {
  const { view, at, workers } = volume;
  const { versions } = at.snapshot.state;
  const maxima = new Maxima();
  for (const { shard, entries } of await filledShards(view)) {
    const segments = await readWholeShard(view, shard);
    for (const [version, label] of await workers.run("highestMapped", { segments, mutationId: view.mutationId }))
      maxima.note(version, label);
    await inspection.count("mappings", entries);
  }
  for (const version of versions)
    for await (const label of labelsWrittenIn(volume, version, inspection)) maxima.note(version.id, label);
  await noteReservations(volume, maxima);

  const [own, counter] = [await maxLabelsByVersion(view), await readCounter(view)];
  const [stored, recomputed] = [own, maxima].map((labels) => withInherited(versions, labels));
  const Versions = versions
    .filter(({ id }) => stored[id] + recomputed[id] > 0n)
    .map(({ id, uuid }) => ({ UUID: uuid, Stored: stored[id], Recomputed: recomputed[id] }));
  const Repo = { Stored: counter.highest, Recomputed: maxima.highest };
  // Counters that were set ahead of an ingest have nothing to be checked against.
  if (!commit || maxima.size === 0 || [Repo, ...Versions].every(({ Stored, Recomputed }) => Stored === Recomputed))
    return { Versions, Repo };

  const MutationID = await at.commitShared(async (tx, draft) => {
    const ids = draft.state.versions.map(({ id }) => id);
    if (await hasRecords(logOf(draft.before), ids, volume, RAISING))
      throw new ConflictError(
        "labels were written or reserved while they were being read; try again when nobody edits",
      );
    await setCounters(tx, maxima, Repo.Recomputed);
    return tx.log("repair-maxlabel", { MaxLabel: Repo.Recomputed, OldMaxLabel: Repo.Stored });
  });
  return { Versions, Repo, MutationID };
}

/** The manifests name what a version wrote, so all versions together cost no more than their writes did. */
async function* labelsWrittenIn(volume: Volume, version: Version, inspection: Inspection): AsyncGenerator<bigint> {
  const { at, packs } = volume;
  const view = View.of(at.snapshot, at.instance.id, at.repo.ancestryOf(version));
  const prefix = instancePrefix(Space.Head, view.repoId, view.instanceId);
  for await (const ids of at.log.mutationIds({ version: version.id, instance: at.instance.id }))
    for (const id of ids) {
      const written = (await at.log.manifests([id])).flatMap(({ keys }) => keys);
      const keys = written.flatMap((key) => (key.startsWith(prefix) ? key.slice(INSTANCE_PREFIX_LENGTH) : []));
      const holders = keys.filter((key) => [BLOCKS, INDEX_HEADS, INDEX_PAGES].includes(key[0]));
      for (const some of slicesOf(holders, 1000)) {
        const blocks: { key: Key; row: Buffer }[] = [];
        for (const [index, revision] of (await view.revisions(some)).entries()) {
          const [key, row] = [some[index], revision?.mutationId === id && revision.value];
          if (row && key.startsWith(BLOCKS)) blocks.push({ key, row });
          else if (row) {
            const isHead = key.startsWith(INDEX_HEADS);
            if (isHead) yield bodyOfHeadKey(key);
            yield highestLabel(supervoxelsOfPages([isHead ? decodeIndexHead(row).onlyPage : row]));
          }
        }
        for (const batch of batchesByWeight(blocks, BYTES_AT_ONCE, ({ row }) => payloadLength(row))) {
          const rows = batch.map(({ row }) => row);
          for (const payload of await packs.read(rows, (index) => nameOfBlock(parseBlockKey(batch[index].key))))
            yield highestLabel(decodeStoredBlock(payload).labels);
        }
      }
      await inspection.count("mutations", 1);
    }
}

/** A client may yet write labels that it has reserved. Only those that followed a counter that was too high are given up. */
async function noteReservations({ at }: Volume, maxima: Maxima): Promise<void> {
  const reservations: { version: number; start: bigint; end: bigint }[] = [];
  for (const { id: version } of at.snapshot.state.versions)
    for (const { fields } of await flatten(
      at.log.records({ version, instance: at.instance.id, actions: new Set(RESERVING) }),
    ))
      reservations.push({ version, start: labelIn(fields["Start Label"]), end: labelIn(fields["End Label"]) });
  let { highest } = maxima;
  for (const { version, start, end } of reservations.sort((a, b) => (a.start < b.start ? -1 : 1))) {
    if (start > highest + 1n) return;
    maxima.note(version, end);
    if (end > highest) highest = end;
  }
}
