// The mutation log: a record for each mutation id, and a manifest for each commit. See docs/stored-format.md.
import { CorruptDataError } from "../../errors.js";
import { parseJson, stringifyJson } from "../../formats/json.js";
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import { readUint32, readUint53, repoPrefix, SHARED_VERSION, Space, uint16, uint32, uint53 } from "../keys.js";
import { firstIn, getOne, type Rows } from "./rows.js";

/** As in DVID. */
export const FIRST_MUTATION_ID = 1_000_000_001;

export interface Author {
  readonly user: string;
  readonly app: string;
  /** Set for the writes of a repo import. They repeat what happened on another server, so they are not listed or published. */
  readonly importing?: true;
}

export const NOBODY: Author = { user: "", app: "" };

/** When read back, a label is a bigint only if it is beyond 2^53. */
export type Fields = Readonly<Record<string, unknown>>;

export interface Mutation extends Author {
  readonly instance: number;
  readonly version: number;
  readonly action: string;
  /** Named as in DVID's Kafka messages. */
  readonly fields: Fields;
}

export interface LogRecord extends Mutation {
  readonly mutationId: number;
  /** The first mutation id of its commit, which the commit's revisions carry. */
  readonly commit: number;
  /** Milliseconds since 1970. It never falls from one record to the next. */
  readonly time: number;
}

export interface Manifest {
  /** Every key that the commit wrote, but for its records, this manifest and the history class. */
  readonly keys: readonly Key[];
  readonly packs: readonly string[];
}

export function recordKey(repoId: number, mutationId: number): Key {
  return repoPrefix(Space.Record, repoId) + uint53(mutationId);
}

export function manifestKey(repoId: number, commit: number): Key {
  return repoPrefix(Space.Manifest, repoId) + uint53(commit);
}

/** The instance and the mutation id follow. The value is the action, so that a reader can pass over records unread. */
function versionPrefix(repoId: number, version: number): Key {
  return repoPrefix(Space.RecordIndex, repoId) + uint32(version);
}

export function recordIndexKey(repoId: number, { version, instance, mutationId }: LogRecord): Key {
  return versionPrefix(repoId, version) + uint32(instance) + uint53(mutationId);
}

/** The version and the instance of a commit's first record, which its manifest tells. */
export function writerOf({ keys }: Manifest): Pick<Mutation, "version" | "instance"> {
  const key = keys.find((candidate) => candidate.charCodeAt(0) === Space.RecordIndex);
  if (key === undefined) throw new CorruptDataError("a manifest lists no record");
  return { version: readUint32(key, key.length - 16), instance: readUint32(key, key.length - 12) };
}

const IMPORTING = "<";

export function recordIndexRow({ action, importing }: LogRecord): Buffer {
  return Buffer.from(importing ? IMPORTING + action : action);
}

export function encodeRecord(record: LogRecord): Buffer {
  return Buffer.from(stringifyJson(record));
}

export function encodeManifest({ keys, packs }: Manifest): Buffer {
  const prefixed = (text: string): string => uint16(text.length) + text;
  return Buffer.from(uint32(packs.length) + [...packs, ...keys].map(prefixed).join(""), "latin1");
}

export function decodeManifest(bytes: Buffer): Manifest {
  const strings: string[] = [];
  for (let at = 4; at < bytes.length;)
    strings.push(bytes.toString("latin1", at + 2, (at += 2 + bytes.readUInt16BE(at))));
  const packCount = bytes.readUInt32BE(0);
  return { packs: strings.slice(0, packCount), keys: strings.slice(packCount) };
}

export interface RecordQuery {
  readonly version: number;
  /** Any, if left out. */
  readonly instance?: number;
  /** Any, if left out. */
  readonly actions?: ReadonlySet<string>;
  /** Only those with a higher mutation id. */
  readonly after?: number;
  /** Leaves out those of an import. */
  readonly own?: boolean;
}

/** A repo's log, up to one mutation id. */
export class Log {
  constructor(
    private readonly rows: Rows,
    private readonly repoId: number,
    private readonly latest: number,
  ) {}

  async record(mutationId: number): Promise<LogRecord | undefined> {
    const value = mutationId > this.latest ? undefined : await getOne(this.rows, recordKey(this.repoId, mutationId));
    return value && decodeRecord(value);
  }

  /** In order for each instance. */
  async *mutationIds({ version, instance, actions, after = 0, own }: RecordQuery): AsyncGenerator<number[]> {
    const wanted = (row: string): boolean =>
      row.startsWith(IMPORTING) ? !own && wanted(row.slice(1)) : (actions?.has(row) ?? true);
    const prefix = versionPrefix(this.repoId, version) + (instance === undefined ? "" : uint32(instance));
    const range =
      instance === undefined
        ? withPrefix(prefix)
        : { from: prefix + uint53(after + 1), before: prefix + uint53(this.latest + 1) };
    for await (const batch of this.rows.scan(range)) {
      const ids = batch
        .filter(({ value }) => wanted(value.toString()))
        .map(({ key }) => readUint53(key, key.length - 8))
        .filter((id) => id > after && id <= this.latest);
      if (ids.length > 0) yield ids;
    }
  }

  async *records(query: RecordQuery): AsyncGenerator<LogRecord[]> {
    for await (const ids of this.mutationIds(query)) yield this.recordsNumbered(ids);
  }

  async recordsNumbered(mutationIds: readonly number[]): Promise<LogRecord[]> {
    const values = await this.rows.getMany(mutationIds.map((id) => recordKey(this.repoId, id)));
    return values.flatMap((value) => (value ? [decodeRecord(value)] : []));
  }

  /** The next records, as many as the store gives at once. No scan stays open. */
  async pageAfter(mutationId: number, limit = 1000): Promise<LogRecord[]> {
    const range = {
      from: recordKey(this.repoId, mutationId + 1),
      before: recordKey(this.repoId, this.latest + 1),
      limit,
    };
    if (mutationId < this.latest)
      for await (const batch of this.rows.scan(range)) return batch.map(({ value }) => decodeRecord(value));
    return [];
  }

  /** The id just before the first record that is later than a time. Ids can have gaps, and times never fall. */
  async lastMutationAt(time: number): Promise<number> {
    let [low, high] = [0, this.latest];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const next = (await this.record(middle + 1)) ?? (await this.pageAfter(middle, 1)).at(0);
      if (next && next.time <= time) low = next.mutationId;
      else high = middle;
    }
    return ((await this.pageAfter(low, 1)).at(0)?.mutationId ?? this.latest + 1) - 1;
  }

  /** The last id of the commit that has this one. */
  async endOfCommit(mutationId: number): Promise<number> {
    const following = await this.record(mutationId + 1);
    if (!following || following.commit > mutationId) return mutationId;
    const next = await firstIn(this.rows, {
      from: manifestKey(this.repoId, mutationId + 1),
      before: manifestKey(this.repoId, this.latest + 1),
    });
    return next ? readUint53(next.key, next.key.length - 8) - 1 : this.latest;
  }

  /** The manifests of the commits that begin with one of these ids. */
  async manifests(mutationIds: readonly number[]): Promise<Manifest[]> {
    const values = await this.rows.getMany(mutationIds.map((id) => manifestKey(this.repoId, id)));
    return values.flatMap((value) => (value ? [decodeManifest(value)] : []));
  }

  /** As `manifestsAfter`, each with the version that its commit wrote to. */
  async *commitsAfter(mutationId: number): AsyncGenerator<Manifest & { version: number }> {
    for await (const manifest of this.manifestsAfter(mutationId))
      yield { ...manifest, version: (await this.record(manifest.commit))?.version ?? SHARED_VERSION };
  }

  async *manifestsAfter(mutationId: number): AsyncGenerator<Manifest & { commit: number }> {
    if (mutationId >= this.latest) return;
    const range = { from: manifestKey(this.repoId, mutationId + 1), before: manifestKey(this.repoId, this.latest + 1) };
    for await (const batch of this.rows.scan(range))
      for (const { key, value } of batch) yield { ...decodeManifest(value), commit: readUint53(key, key.length - 8) };
  }
}

function decodeRecord(value: Buffer): LogRecord {
  return parseJson(value.toString()) as LogRecord;
}
