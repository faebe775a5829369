// Bringing the backup of one log from its last moment to a new one. docs/backup.md tells why this is consistent.
import type { BackupClient } from "../../client/backup.js";
import { RefusedError } from "../../client/transport.js";
import { mapAhead } from "../../concurrency.js";
import { CorruptDataError } from "../../errors.js";
import { retrying } from "../../retry.js";
import { PAGE_BYTES, type Reached } from "../../versions/backup/commits.js";
import {
  bytesOf,
  DamagedPageError,
  decodePage,
  packsIn,
  type BackupEntry,
  type NamedPack,
} from "../../versions/backup/entries.js";
import type { Followed, Moment, Settled } from "../../versions/backup/moment.js";
import { crcOfPack } from "../../versions/payloads.js";
import { mayPass } from "../engine/server-source.js";
import { packFile, type Archive } from "./archive.js";
import type { LogSummary } from "./summary.js";

const PACKS_AT_ONCE = 8;
/** More than this is no accident to a few files, but the wrong pack store or a lost disk. */
const MOST_DAMAGED = 1000;

export function isRefusal(error: unknown, status: number): boolean {
  return error instanceof RefusedError && error.status === status;
}

function persisting<T>(request: () => Promise<T>): Promise<T> {
  return retrying(request, (error) => mayPass(error) || error instanceof DamagedPageError);
}

export class Capture {
  private readonly rows: string[] = [];
  private bytes = 0;
  private readonly damaged: Map<string, NamedPack>;
  /** How far the plain rows, and the commits, have been read. */
  private readonly reached: { plain: number; commits: number };

  /** `tell` is given the size of each file as it is written. */
  constructor(
    private readonly source: BackupClient,
    private readonly archive: Archive,
    before: LogSummary | undefined,
    private readonly tell: (bytes: number) => void,
  ) {
    this.reached = { plain: before?.mutationId ?? 0, commits: before?.mutationId ?? 0 };
    this.damaged = new Map(before?.damaged.map((named) => [named.pack, named]));
  }

  /** Undefined if the repo has been deleted. A later call goes on to a later moment. */
  async advance(): Promise<(Moment & Pick<LogSummary, "rows" | "bytes" | "damaged">) | undefined> {
    for (let moment: Moment | undefined; ; moment = undefined)
      try {
        moment = await this.settle();
        await this.copyUpTo(moment);
        return { ...moment, rows: this.rows, bytes: this.bytes, damaged: [...this.damaged.values()] };
      } catch (error) {
        if (!isRefusal(error, 409)) throw error;
        if (!moment) return undefined;
        // An instance was deleted and swept. What has been copied holds for a moment after that too.
      }
  }

  private async settle(): Promise<Moment> {
    const { source, reached } = this;
    // Edits wait while a moment is read, so it begins small. Under a bulk load of mappings, one commit may be larger.
    for (let mib = 1; ; mib = Math.min(2 * mib, 2 ** 20)) {
      for (let caughtUp = false; !caughtUp;)
        ({ reached: reached.plain, caughtUp } = await this.copyPage<Followed>(() => source.plainPage(reached.plain)));
      const { moment } = await this.copyPage<Settled>(() => source.momentPage(reached.plain, mib));
      if (!moment) continue;
      reached.plain = moment.mutationId;
      return moment;
    }
  }

  private async copyUpTo({ mutationId, swept }: Moment): Promise<void> {
    const { source, reached, damaged } = this;
    for (const { pack, instanceId } of damaged.values()) if (swept.packs.includes(instanceId)) damaged.delete(pack);
    // The operator may since have mended them.
    this.bytes += await this.copyPacks([...damaged.values()]);
    while (reached.commits < mutationId)
      reached.commits = (await this.copyPage<Reached>(() => source.commitsPage(reached.commits, mutationId))).reached;
  }

  /** A page counts only once it is whole, with its packs. Those are fetched afterwards, so that its answer is never left idle. */
  private async copyPage<End>(request: () => AsyncIterable<Uint8Array>): Promise<End> {
    const { end, files, packs } = await persisting(async () => {
      const page = { files: [] as { sha256: string; bytes: number }[], packs: new Map<string, NamedPack>() };
      let [held, heldBytes]: [BackupEntry[], number] = [[], 0];
      const write = async (): Promise<void> => {
        if (held.length > 0) page.files.push(await this.archive.writeRows(held));
        for (const named of packsIn(held)) page.packs.set(named.pack, named);
        [held, heldBytes] = [[], 0];
      };
      const end = await decodePage<End>(request(), async (entries) => {
        if (heldBytes >= 2 * PAGE_BYTES) await write();
        for (const entry of entries) held.push(entry);
        heldBytes += bytesOf(entries);
      });
      await write();
      return { ...page, end };
    });
    this.bytes += await this.copyPacks(packs.values());
    for (const { sha256, bytes } of files) {
      this.rows.push(sha256);
      this.bytes += bytes;
      this.tell(bytes);
    }
    return end;
  }

  /** Gives their size. After a failure it waits for those under way, so that nothing is written once it has ended. */
  private async copyPacks(packs: Iterable<NamedPack>): Promise<number> {
    const failures: unknown[] = [];
    const copy = (named: NamedPack): Promise<number> =>
      failures.length > 0 ? Promise.resolve(0) : this.copyPack(named).catch((error) => (failures.push(error), 0));
    let sum = 0;
    for await (const bytes of mapAhead(packs, PACKS_AT_ONCE, copy)) {
      sum += bytes;
      this.tell(bytes);
    }
    if (failures.length > 0) throw failures[0];
    return sum;
  }

  /** One damaged pack must not cost the lab all its backups, so it is kept as it is, and noted. */
  private async copyPack(named: NamedPack): Promise<number> {
    const { archive, source, damaged } = this;
    const { pack, instanceId } = named;
    const fetchTo = (file: string, crc?: number): Promise<number | undefined> =>
      persisting(() => archive.writePack(file, source.pack(pack, instanceId), crc)).catch((error: unknown) => {
        if (isRefusal(error, 404)) return undefined;
        throw error;
      });
    const [file, crc] = [packFile(source.repoId, pack), crcOfPack(pack)];
    // The second try tells damage on the way from damage on the server.
    const bytes = (await archive.adoptPack(file)) ?? (await fetchTo(file, crc)) ?? (await fetchTo(file, crc));
    if (bytes !== undefined) {
      damaged.delete(pack);
      return bytes;
    }
    if (damaged.set(pack, named).size > MOST_DAMAGED)
      throw new CorruptDataError(`the server has damaged or lost over ${MOST_DAMAGED} packs; check its [store.packs]`);
    const kept = packFile(source.repoId, pack, { isDamaged: true });
    return (await archive.adoptPack(kept)) ?? (await fetchTo(kept)) ?? 0;
  }
}
