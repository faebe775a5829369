// Every instance's blobstore: bytes named by their hash, shared by all versions.
import { InvalidInputError, NotFoundError, quote } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { Key } from "../storage/ordered-store.js";
import type { InstanceVersion } from "../versions/instance-version.js";
import { KeyClass, NO_INSTANCE, uint8, utf8 } from "../versions/keys.js";
import { Transaction } from "../versions/log/draft.js";
import { NOBODY } from "../versions/log/records.js";
import { Ancestry } from "../versions/log/revisions.js";
import { View } from "../versions/log/view.js";
import { withPacks } from "../versions/pack-sweep.js";
import { putPayload, samePayload, type PackWriter } from "../versions/payloads.js";
import type { Repo } from "../versions/repo.js";
import type { Workers } from "../voxels/workers.js";

function blobKey(reference: string): Key {
  return uint8(KeyClass.Blob) + utf8(reference);
}

export async function readBlob(at: InstanceVersion, reference: string): Promise<Buffer> {
  const [key, messages] = [blobKey(reference), View.of(at.snapshot, NO_INSTANCE, Ancestry.SHARED)];
  const row = reference.length < LIMITS.keyBytes ? ((await at.view.get(key)) ?? (await messages.get(key))) : undefined;
  if (!row) throw new NotFoundError(`Reference ${quote(reference)} not found`);
  return (await at.repo.packs.read([row], () => `blob ${reference}`))[0];
}

export interface PreparedBlob {
  readonly reference: string;
  /** Adds the blob to a commit, unless it is already stored. */
  addTo(tx: Transaction): Promise<void>;
}

export async function prepareBlob(workers: Workers, packs: PackWriter, bytes: Uint8Array): Promise<PreparedBlob> {
  const [reference, [row]] = [await workers.run("blobReference", bytes), await packs.store([bytes])];
  const isStored = async (view: View): Promise<boolean> => {
    const stored = await view.get(blobKey(reference));
    // DVID's hash is not made to resist collisions.
    if (stored && !samePayload(stored, row))
      throw new InvalidInputError(`other bytes already have the reference ${reference}`);
    return stored !== undefined;
  };
  return {
    reference,
    async addTo(tx) {
      if (!(await isStored(tx))) putPayload(tx, blobKey(reference), row, { shared: true });
    },
  };
}

/** Gives the blob's reference. */
export function writeBlob(at: InstanceVersion, workers: Workers, bytes: Uint8Array): Promise<string> {
  return withPacks(at.repo, async (packs) => {
    const blob = await prepareBlob(workers, packs, bytes);
    await at.commitShared(async (tx) => {
      await blob.addTo(tx);
      tx.log("post-blob", { Reference: blob.reference, Bytes: bytes.length });
    });
    return blob.reference;
  });
}

/** Stores a message that is too long for Kafka, where the blobstore of every instance finds it. Gives its reference. */
export function keepMessage(repo: Repo, workers: Workers, bytes: Uint8Array): Promise<string> {
  return withPacks(repo, async (packs) => {
    const blob = await prepareBlob(workers, packs, bytes);
    await repo.journal.commit(async (draft) => {
      const tx = new Transaction(draft, NO_INSTANCE, Ancestry.SHARED, NOBODY);
      await blob.addTo(tx);
      tx.log("keep-message", { Reference: blob.reference });
    });
    return blob.reference;
  });
}
