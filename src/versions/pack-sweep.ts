// The end of packs that no commit names, such as those of an upload that was refused or cut off by a crash.
import { batchesOf } from "../concurrency.js";
import { UnavailableError } from "../errors.js";
import { NO_INSTANCE, SHARED_VERSION } from "./keys.js";
import { CondemnedPackError, packKey, PackState } from "./log/draft.js";
import { NOBODY } from "./log/records.js";
import { PackWriter } from "./payloads.js";
import type { Repo } from "./repo.js";

/**
 * Runs work that writes packs and then commits. If the sweep took one of them first, the work is run again.
 * Packs that it wrote and no commit named are deleted.
 */
export async function withPacks<T>(repo: Repo, work: (packs: PackWriter) => Promise<T>): Promise<T> {
  for (;;) {
    const writer = new PackWriter(repo.packs);
    let outcomeKnown = true;
    try {
      return await work(writer);
    } catch (error) {
      // After a store's failure the commit may yet turn out to have happened, so its packs are left to the sweep.
      outcomeKnown = !(error instanceof UnavailableError);
      if (!(error instanceof CondemnedPackError)) throw error;
    } finally {
      // What cannot be deleted now is also left to the sweep.
      if (outcomeKnown) await deleteUnnamed(repo, writer.written).catch(() => undefined);
    }
  }
}

/** Deletes the packs written before `cutoff` that no commit names. A commit first condemns them, so that none ever will. */
export async function sweepPacks(repo: Repo, cutoff: number): Promise<void> {
  for await (const listed of batchesOf(repo.packs.store.list(repo.packs.folder), 1000)) {
    const old = listed
      .filter(({ written }) => written < cutoff)
      .map(({ name }) => name.slice(name.lastIndexOf("/") + 1));
    await repo.journal.commit(async (draft) => {
      const states = await draft.rows.getMany(old.map((pack) => packKey(repo.id, pack)));
      const Packs = old.filter((_, index) => states[index] === undefined);
      if (Packs.length === 0) return;
      for (const pack of Packs) draft.rows.set(packKey(repo.id, pack), Buffer.of(PackState.Condemned));
      draft.log({
        instance: NO_INSTANCE,
        version: SHARED_VERSION,
        action: "condemn-packs",
        ...NOBODY,
        fields: { Packs },
      });
    });
    await deleteUnnamed(repo, old);
  }
}

async function deleteUnnamed(repo: Repo, packs: readonly string[]): Promise<void> {
  if (packs.length === 0) return;
  const states = await repo.snapshot.rows.getMany(packs.map((pack) => packKey(repo.id, pack)));
  for (const [index, pack] of packs.entries())
    if (states[index]?.[0] !== PackState.Named) await repo.packs.store.delete(`${repo.packs.folder}/${pack}`);
}
