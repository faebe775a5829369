import type { Box } from "../formats/geometry.js";
import type { VolumeInfo } from "./answers.js";
import type { RepoEvent } from "./events.js";
import { boxParts, VolumeClient } from "./instance.js";
import { resultOf, type MaxLabelReport, type Verdict, type VerifyOptions } from "./verification.js";

export interface BodySize {
  readonly label: bigint;
  readonly voxels: number;
}

export interface Undo {
  /** The last id of the undo. It is absent after a dry run, or if there was nothing to undo. */
  readonly MutationID?: number;
  /** Newest first. */
  readonly Undone: readonly RepoEvent[];
}

export type EditGuard = {
  /** The edit is refused with 409 if a body that it touches has changed after this mutation. */
  readonly ifmutid?: number;
};

/** As JSON gives it: a number while that is exact. */
type Integer = number | bigint;

const BODIES_IN_PAGE = 100_000;

/** Each label is a bigint. docs/formats describes the answers that come as bytes. */
export class LabelmapClient extends VolumeClient {
  /** As `info`, but refuses an instance that does not have these routes. */
  requireLabels(purpose: string): Promise<VolumeInfo> {
    return this.requireType(["labelmap", "labelarray"], purpose);
  }

  /** Gives the mutation id. */
  async merge(target: bigint, others: readonly bigint[], guard?: EditGuard): Promise<number> {
    const request = { query: guard, body: [target, ...others] };
    return (await this.connection.json<{ MutationID: number }>("POST", this.path("merge"), request)).MutationID;
  }

  async cleave(
    body: bigint,
    supervoxels: readonly bigint[],
    guard?: EditGuard,
  ): Promise<{ cleaved: bigint; mutationId: number }> {
    const answer = await this.connection.json<{ CleavedLabel: Integer; MutationID: number }>(
      "POST",
      this.path("cleave", body),
      { query: guard, body: supervoxels },
    );
    return { cleaved: BigInt(answer.CleavedLabel), mutationId: answer.MutationID };
  }

  renumber(pairs: readonly { from: bigint; to: bigint }[]): Promise<void> {
    return this.connection.send("POST", this.path("renumber"), { body: pairs.flatMap(({ from, to }) => [to, from]) });
  }

  /** Reverses one edit, or all of a user's after a mutation id or a time. */
  undo(
    which: { mutation: string } | { user: string; since: string },
    { dryrun, ifmutid }: EditGuard & { dryrun?: boolean } = {},
  ): Promise<Undo> {
    if ("mutation" in which)
      return this.connection.json("POST", this.path("undo", which.mutation), { query: { dryrun, ifmutid } });
    return this.connection.json("POST", this.path("undo"), { query: { ...which, dryrun, ifmutid } });
  }

  /** New labels follow `label`. A ceiling of 0 lifts the one that is set. */
  setNextLabel(label: bigint, ceiling?: bigint): Promise<void> {
    return this.connection.send("POST", this.path("set-nextlabel", label), { query: { ceiling }, admin: true });
  }

  /** As `verify`, and mends what can be mended. It also builds what a bulk ingest has left out. */
  repair(options: VerifyOptions = {}): Promise<Verdict> {
    const request = { admin: true, signal: options.signal };
    return resultOf(this.connection.stream("POST", this.path("repair"), request), options);
  }

  /** Recomputes the maximum label of every version. With `commit` it stores them, even where they fall. */
  repairMaxLabel({ commit, ...options }: VerifyOptions & { commit?: boolean } = {}): Promise<MaxLabelReport> {
    const request = { admin: commit, signal: options.signal };
    return resultOf(this.connection.stream(commit ? "POST" : "GET", this.path("repair-maxlabel"), request), options);
  }

  /** The voxels of each, or 0 for one that does not exist. */
  sizes(labels: readonly bigint[], { supervoxels }: { supervoxels?: boolean } = {}): Promise<number[]> {
    return this.connection.json("GET", this.path("sizes"), { query: { supervoxels }, body: labels });
  }

  /** The same for one body, in a way that a browser can ask. */
  async size(body: bigint, signal?: AbortSignal): Promise<number> {
    const request = { query: { start: body, number: 1, sizes: true }, signal };
    const [label, voxels] = new BigUint64Array(
      (await this.connection.bytes("GET", this.path("listlabels"), request)).buffer,
    );
    return label === body ? Number(voxels) : 0;
  }

  /** A supervoxel that is not mapped is its own body, whether or not it exists. */
  async bodiesOf(supervoxels: readonly bigint[]): Promise<bigint[]> {
    const request = { query: { nolookup: true }, body: supervoxels };
    return (await this.connection.json<Integer[]>("GET", this.path("mapping"), request)).map(BigInt);
  }

  /** All bodies, in ascending order. */
  async *bodies(): AsyncGenerator<BodySize> {
    for (let start = 0n; start < 2n ** 64n;) {
      const query = { start, number: BODIES_IN_PAGE, sizes: true };
      const page = new BigUint64Array((await this.connection.bytes("GET", this.path("listlabels"), { query })).buffer);
      for (let at = 0; at < page.length; at += 2) yield { label: page[at], voxels: Number(page[at + 1]) };
      if (page.length < 2 * BODIES_IN_PAGE) return;
      start = page[page.length - 2] + 1n;
    }
  }

  /** A sparse volume of the body's voxels in a box. */
  shape(body: bigint, { min, max }: Box): Promise<Uint8Array> {
    const query = { minx: min[0], miny: min[1], minz: min[2], maxx: max[0], maxy: max[1], maxz: max[2] };
    return this.connection.bytes("GET", this.path("sparsevol", body), { query });
  }

  /** A sparse volume of the body's blocks. */
  coarseShape(body: bigint): Promise<Uint8Array> {
    return this.connection.bytes("GET", this.path("sparsevol-coarse", body));
  }

  /** A LabelIndices message. */
  indices(bodies: readonly bigint[]): Promise<Uint8Array> {
    return this.connection.bytes("GET", this.path("indices"), { body: bodies });
  }

  /** Lines of "supervoxel body". */
  mappings(): AsyncIterable<Uint8Array> {
    return this.connection.stream("GET", this.path("mappings"));
  }

  /** Takes a MappingOps message. */
  postMappings(message: Uint8Array): Promise<void> {
    return this.connection.send("POST", this.path("mappings"), { body: message });
  }

  /** Takes a block stream. DVID ignores `within`. */
  postBlocks(stream: Uint8Array, { downres, within }: { downres?: boolean; within?: Box } = {}): Promise<void> {
    const query = { downres, within: within && [...within.min, ...within.max].join() };
    return this.connection.send("POST", this.path("blocks"), { query, body: stream });
  }

  /** A stream of the blocks that are stored in a box, which is aligned to blocks. */
  blocks(box: Box, options: { scale?: number; supervoxels?: boolean } = {}): AsyncIterable<Uint8Array> {
    const query = { compression: "blocks", ...options };
    return this.connection.stream("GET", this.path("blocks", ...boxParts(box)), { query });
  }
}
