// What has happened in a repo, and to its bodies.
import type { RepoEvent } from "./events.js";
import { InstanceClient } from "./instance.js";
import type { VersionClient } from "./version.js";

export interface LogSpan {
  /** A mutation id or a time, after which it begins. */
  readonly since?: string | number;
  readonly before?: number;
  /** Only its changes, in the version and its ancestors. */
  readonly instance?: string;
}

export interface LogSearch extends LogSpan {
  readonly user?: string;
  readonly body?: bigint;
  readonly limit?: number;
  readonly order?: "newest" | "oldest";
}

export interface LogPage {
  /** Abridged: a list that was cut has its length in `Lengths`. */
  readonly Events: readonly RepoEvent[];
  /** Where to go on, if there may be more. */
  readonly Next?: number;
}

export interface EditCount {
  /** In UTC, as 2026-03-01. */
  readonly Day: string;
  readonly User: string;
  readonly Edits: number;
}

export function searchLog(version: VersionClient, search: LogSearch, signal?: AbortSignal): Promise<LogPage> {
  return version.connection.json("GET", ["repo", version.uuid, "history"], { query: { ...search }, signal });
}

/** A user's day may come in several parts. */
export async function* countEdits(
  { connection, uuid }: VersionClient,
  span: LogSpan,
  signal?: AbortSignal,
): AsyncGenerator<EditCount> {
  let { before } = span;
  do {
    const options = { query: { ...span, before }, signal };
    const page = await connection.json<{ Counts: EditCount[]; Next?: number }>(
      "GET",
      ["repo", uuid, "edit-counts"],
      options,
    );
    yield* page.Counts;
    before = page.Next;
  } while (before !== undefined);
}

/** As JSON gives them: each a number while that is exact. */
type Labels = readonly (number | bigint)[];

export type BodyChanges = Readonly<Record<"created" | "changed" | "removed", Labels>>;

export interface Lineage {
  readonly ancestors: Labels;
  readonly descendants: Labels;
  /** Oldest first. */
  readonly edits: readonly RepoEvent[];
}

export interface BodyHead {
  readonly num_voxels: number;
  readonly last_mutid: number;
  readonly last_mod_time: string;
  readonly last_mod_user: string;
}

/** A labelmap's past. */
export class BodyHistoryClient extends InstanceClient {
  /** `earlier` is a version, with or without `@MOMENT`. */
  changes(earlier: string, signal?: AbortSignal): Promise<BodyChanges> {
    return this.connection.json("GET", this.path("changes", earlier), { signal });
  }

  lineage(body: bigint, signal?: AbortSignal): Promise<Lineage> {
    return this.connection.json("GET", this.path("lineage", body), { signal });
  }

  /** In ascending order, from `start`. */
  async firstBodies(start: bigint, number: number, signal?: AbortSignal): Promise<BigUint64Array> {
    const options = { query: { start, number }, signal };
    return new BigUint64Array((await this.connection.bytes("GET", this.path("listlabels"), options)).buffer);
  }

  /** Undefined if there is no such body. */
  async head(body: bigint, signal?: AbortSignal): Promise<BodyHead | undefined> {
    if ((await this.firstBodies(body, 1, signal))[0] !== body) return undefined;
    return this.connection.json("GET", this.path("index", body), { query: { "metadata-only": true }, signal });
  }
}
