// Edits a version of the demo, and keeps its skeletons and names in step with its bodies.
import type { Client } from "../client/client.js";
import { SkeletonsClient } from "../client/skeletons.js";
import { VersionClient, type NewChild } from "../client/version.js";
import { forEachAhead } from "../concurrency.js";
import { stringifyJson } from "../formats/json.js";
import type { FalseMerge, FalseSplit } from "./agglomeration.js";
import type { Piece } from "./neurons.js";
import type { Specimen } from "./specimen.js";
import { skeletonOf } from "./tracings.js";

export const NAMES = {
  labels: "segmentation",
  image: "grayscale",
  synapses: "synapses",
  cells: "segmentation_annotations",
  skeletons: "skeletons",
  streamlines: "streamlines",
} as const;

/** The user of all that is not proofreading. */
export const PIPELINE = "demo-pipeline";

const REQUESTS_AT_ONCE = 4;

/** An open version. */
export class Draft {
  private readonly bodies: Map<bigint, readonly Piece[]>;
  private readonly changed: Set<bigint>;

  /** Without a parent it is the root, in which every body is new. */
  constructor(
    private readonly client: Client,
    readonly uuid: string,
    private readonly specimen: Specimen,
    private readonly parent?: Draft,
  ) {
    this.bodies = new Map(parent?.bodies ?? specimen.bodies);
    this.changed = new Set(parent ? [] : this.bodies.keys());
  }

  as(user: string): VersionClient {
    return new VersionClient(this.client.as(user).connection, this.uuid);
  }

  async merge(user: string, { trunk, branch }: FalseSplit): Promise<void> {
    await this.as(user).labelmap(NAMES.labels).merge(trunk, [branch]);
    this.bodies.set(trunk, [...this.bodies.get(trunk)!, ...this.bodies.get(branch)!]).delete(branch);
    this.changed.add(trunk).add(branch);
  }

  async cleave(user: string, { body, intruder: { pieces } }: FalseMerge): Promise<void> {
    const supervoxels = pieces.map((piece) => this.specimen.ids.get(piece)!);
    const { cleaved } = await this.as(user).labelmap(NAMES.labels).cleave(body, supervoxels);
    this.bodies
      .set(
        body,
        this.bodies.get(body)!.filter((piece) => !pieces.includes(piece)),
      )
      .set(cleaved, pieces);
    this.changed.add(body).add(cleaved);
  }

  /** Merges two bodies that do not belong together, and takes that back. */
  async slip(user: string, target: bigint, other: bigint): Promise<void> {
    const labels = this.as(user).labelmap(NAMES.labels);
    await labels.undo({ mutation: String(await labels.merge(target, [other])) });
    this.changed.add(target).add(other);
  }

  async commit(user: string, note: string): Promise<void> {
    await forEachAhead(this.changed, REQUESTS_AT_ONCE, (body) => this.describe(body));
    await this.as(user).commit(note);
  }

  async child(user: string, child: NewChild): Promise<Draft> {
    return new Draft(this.client, await this.as(user).createChild(child), this.specimen, this);
  }

  private async describe(body: bigint): Promise<void> {
    const [version, pieces] = [this.as(PIPELINE), this.bodies.get(body)];
    const skeletons = new SkeletonsClient(version, NAMES.skeletons);
    if (!pieces) return skeletons.delete(body);
    await skeletons.put(body, skeletonOf(pieces));
    // A branch that has been split off is nobody's yet.
    if (pieces[0].parent) return;
    const status = this.parent ? "Traced" : "Unreviewed";
    const fields = stringifyJson({ bodyid: body, ...this.specimen.cells.get(pieces[0].neuron), status });
    await version.keyvalue(NAMES.cells).put(String(body), new TextEncoder().encode(fields));
  }
}
