// What a server does with no request: it follows the other servers' commits, and one of them sweeps.
import type { Background } from "../concurrency.js";
import { abandonCopy } from "../versions/admin/copy.js";
import type { Sweeper } from "../versions/admin/sweeper.js";
import type { Catalog } from "../versions/catalog.js";
import type { Lease } from "../versions/lease.js";
import { NOBODY } from "../versions/log/records.js";
import { sweepPacks } from "../versions/pack-sweep.js";

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;

export const UPKEEP = {
  /** Requests do not rely on this. It is for those that follow the log: Kafka and server-sent events. */
  followMs: 100,
  /** Another server takes over a duty when it has seen no renewal of its lease for this long. */
  leaseMs: 8000,
  /** How often a server looks whether it has something to sweep. */
  lookMs: MINUTE_MS,
  firstSweepMs: 10 * MINUTE_MS,
  sweepMs: 24 * HOUR_MS,
  /** A pack is left alone for this long, which is more than any upload takes to commit it. */
  packGraceMs: HOUR_MS,
  /** On a shared store, what was deleted stays for this long, for the requests that other servers are working on. */
  deletionGraceMs: HOUR_MS,
};

export type UpkeepTimes = typeof UPKEEP;

/** `background` should have no other work, which would hold this up. */
export function followOthers(background: Background, catalog: Catalog, times: UpkeepTimes): void {
  background.schedule("following the log", times.followMs, async () => {
    await catalog.refresh().catch(() => undefined); // Requests and /readyz tell of a store that is down.
    followOthers(background, catalog, times);
  });
}

export function keepSweeping(
  background: Background,
  { catalog, sweeper, lease }: { catalog: Catalog; sweeper: Sweeper; lease: Lease },
  times: UpkeepTimes,
): void {
  let due = performance.now() + times.firstSweepMs;
  let copying = new Set<string>();

  /** Its server has died if a copy is still not whole a sweep later. */
  const abandonOldCopies = async (): Promise<void> => {
    const before = copying;
    copying = new Set();
    for (const repo of catalog.repos)
      for (const { id, dataUuid, absent } of repo.snapshot.state.absentInstances)
        if (absent === "copying" && before.has(dataUuid)) await abandonCopy(repo, id, NOBODY);
        else if (absent === "copying") copying.add(dataUuid);
  };
  const look = (): void =>
    background.schedule("sweeping packs", times.lookMs, async () => {
      look();
      sweeper.wake();
      if (!lease.held || performance.now() < due) return;
      for (const repo of catalog.repos) if (lease.held) await sweepPacks(repo, Date.now() - times.packGraceMs);
      if (catalog.stores.main.shared) await abandonOldCopies();
      due = performance.now() + times.sweepMs;
    });
  look();
}
