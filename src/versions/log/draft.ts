import type { Changes, Key } from "../../storage/ordered-store.js";
import { repoPrefix, SHARED_VERSION, Space } from "../keys.js";
import * as records from "./records.js";
import type { Author, Fields, LogRecord, Mutation } from "./records.js";
import { displace, encodeRevision, type Ancestry } from "./revisions.js";
import { Overlay, RememberedRows, type Rows } from "./rows.js";
import { View, type Snapshot, type WritableView } from "./view.js";

/** A pack that no commit had named was condemned by the sweep. Its writer has to write it again. */
export class CondemnedPackError extends Error {}

export const PackState = { Named: 1, Condemned: 2 } as const;

export function packKey(repoId: number, pack: string): Key {
  return repoPrefix(Space.Pack, repoId) + pack;
}

/** A commit in the making. Reads see its own writes. If its work throws, it is dropped and leaves no trace. */
export class Draft<State> implements Snapshot<State> {
  readonly repoId: number;
  readonly beneath: RememberedRows;
  readonly rows: Overlay;
  /** The id of its first record. All its revisions carry this one, so each of its ids reads as the state after all. */
  readonly mutationId: number;
  readonly time: number;
  state: State;
  private readonly records: LogRecord[] = [];
  private readonly packs = new Set<string>();

  constructor(
    readonly before: Snapshot<State>,
    leastMutationId = 0,
  ) {
    this.repoId = before.repoId;
    this.beneath = new RememberedRows(before.rows);
    this.rows = new Overlay(this.beneath);
    this.mutationId = Math.max(before.mutationId + 1, leastMutationId);
    this.time = Math.max(Date.now(), before.time);
    this.state = before.state;
  }

  /** The id that the next record will have. */
  get nextMutationId(): number {
    return this.mutationId + this.records.length;
  }

  /** Gives the record's mutation id. A commit that changes anything has one record or more. */
  log(mutation: Mutation): number {
    const mutationId = this.nextMutationId;
    this.records.push({ mutationId, commit: this.mutationId, time: this.time, ...mutation });
    return mutationId;
  }

  namePack(pack: string): void {
    this.packs.add(pack);
  }

  /** Everything that the commit writes. */
  async seal(): Promise<Changes> {
    const { repoId, rows } = this;
    const { changes } = rows;
    if (this.records.length === 0) {
      if (changes.size > 0) throw new Error("a commit that writes must log what it does");
      return changes;
    }
    if (this.packs.size > 0) await this.claimPacks();
    for (const record of this.records) rows.set(records.recordIndexKey(repoId, record), records.recordIndexRow(record));
    const manifest = { keys: [...changes.keys()], packs: [...this.packs] };
    await displaceHeads(this.beneath, rows);
    rows.set(records.manifestKey(repoId, this.mutationId), records.encodeManifest(manifest));
    for (const record of this.records)
      rows.set(records.recordKey(repoId, record.mutationId), records.encodeRecord(record));
    return changes;
  }

  private async claimPacks(): Promise<void> {
    const keys = [...this.packs].map((pack) => packKey(this.repoId, pack));
    if ((await this.rows.getMany(keys)).some((state) => state?.[0] === PackState.Condemned))
      throw new CondemnedPackError();
    for (const key of keys) this.rows.set(key, Buffer.of(PackState.Named));
  }
}

async function displaceHeads(stored: Rows, rows: Overlay): Promise<void> {
  const keys = [...rows.changes.keys()].filter((key) => key.charCodeAt(0) === Space.Head);
  (await stored.getMany(keys)).forEach((head, index) => {
    const revision = head && rows.changes.get(keys[index]);
    if (revision) for (const [rowKey, row] of displace(keys[index], head, revision)) rows.set(rowKey, row);
  });
}

/** One instance's part in a draft. */
export class Transaction extends View implements WritableView {
  constructor(
    readonly draft: Draft<unknown>,
    instanceId: number,
    ancestry: Ancestry,
    readonly author: Author,
  ) {
    super(draft.rows, draft.repoId, instanceId, ancestry, draft.mutationId);
  }

  get nextMutationId(): number {
    return this.draft.nextMutationId;
  }

  put(key: Key, value: Uint8Array | undefined): void {
    this.putRevision(key, value, this.ancestry.version);
  }

  /** For a key that nothing can have written before, which spares looking for its head. */
  putFirst(key: Key, value: Uint8Array): void {
    this.draft.beneath.assume(this.headPrefix + key, undefined);
    this.put(key, value);
  }

  /** A revision that every version sees. */
  putShared(key: Key, value: Uint8Array): void {
    this.putRevision(key, value, SHARED_VERSION);
  }

  /** Undefined removes the row. */
  putPlain(key: Key, value: Buffer | undefined): void {
    this.draft.rows.set(this.plainPrefix + key, value);
  }

  /** Gives the record's mutation id. */
  log(action: string, fields: Fields = {}): number {
    const { user, app, importing } = this.author;
    return this.draft.log({
      instance: this.instanceId,
      version: this.ancestry.version,
      action,
      user,
      app,
      importing,
      fields,
    });
  }

  private putRevision(key: Key, value: Uint8Array | undefined, version: number): void {
    this.draft.rows.set(this.headPrefix + key, encodeRevision({ version, mutationId: this.mutationId }, value));
  }
}
