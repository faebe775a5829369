import { InvalidInputError, quote } from "../../errors.js";
import { samePoint, type Point } from "../../formats/geometry.js";
import { InstanceVersion, type Edit, type EditWrapper } from "../../versions/instance-version.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { View } from "../../versions/log/view.js";
import type { Packs } from "../../versions/payloads.js";
import type { Workers } from "../../voxels/workers.js";
import { refuseIfBuiltOn, withFollowers } from "../syncs.js";
import type { Follower, Followers } from "./followers.js";
import type { Compactor } from "./mapping/compactor.js";
import type { LabelmapSettings } from "./settings.js";

export const EDIT_ACTIONS = ["merge", "cleave", "renumber", "split-supervoxel", "split", "splitcoarse"] as const;
const LOAD_ACTIONS = ["post-blocks", "post-mappings", "post-indices"] as const;
export type EditAction = (typeof EDIT_ACTIONS)[number];

/** The actions that change voxels, mappings or indices. */
export const CONTENT_ACTIONS: readonly string[] = [...EDIT_ACTIONS, ...LOAD_ACTIONS, "copy-rows", "repair"];

/** What it takes to read and make blocks. */
export interface BlockContext {
  readonly packs: Packs;
  readonly workers: Workers;
  readonly settings: LabelmapSettings;
}

/** A labelmap at one version, for one request. */
export class Volume implements BlockContext {
  readonly view: View;
  readonly packs: Packs;
  readonly settings: LabelmapSettings;
  readonly blockSize: Point;

  constructor(
    readonly at: InstanceVersion<LabelmapSettings>,
    readonly workers: Workers,
    readonly compactor: Compactor,
    private readonly followers: Followers,
  ) {
    this.view = at.view;
    this.packs = at.repo.packs;
    this.settings = at.instance.settings;
    this.blockSize = this.settings.blockSize;
  }

  /** The same volume, each of whose commits goes through `wrap`. */
  wrapping(wrap: EditWrapper): Volume {
    return new Volume(this.at.wrapping(wrap), this.workers, this.compactor, this.followers);
  }

  /** The same version, as it is now. */
  now(): Volume {
    const { repo, version, caller } = this.at;
    const { snapshot } = repo;
    const at = new InstanceVersion({ repo, snapshot, version }, this.at.instanceIn(snapshot.state), caller);
    return new Volume(at, this.workers, this.compactor, this.followers);
  }

  /** A commit that changes voxels, mappings or indices. */
  edit<T>(edit: Edit<T>): Promise<T> {
    return this.at.commit(this.guarded(edit));
  }

  /** As `edit`, for voxel work, which is prepared outside the queue and in turn with this instance's other voxel work. */
  editVoxels<T>(prepare: (view: View) => Promise<Edit<T>>): Promise<T> {
    const { at } = this;
    return at.repo.takeTurn(at.instance.id, () => at.commitPrepared(async (view) => this.guarded(await prepare(view))));
  }

  /** Tells each follower of a change that `tx` already holds. With no followers, nothing is read. */
  async tell(tx: Transaction, news: (follower: Follower) => Promise<void>): Promise<void> {
    for (const follower of await this.followers.open(this, tx)) await news(follower);
  }

  requireIndices(what: string): void {
    if (!this.settings.indexed)
      throw new InvalidInputError(
        `${what} needs label indices, and ${quote(this.at.instance.name)} has IndexedLabels=false`,
      );
  }

  private guarded<T>(edit: Edit<T>): Edit<T> {
    return async (tx, draft) => {
      if (!samePoint(this.at.instanceIn(draft.state).settings.blockSize, this.blockSize))
        throw new InvalidInputError("the instance's BlockSize changed during this request");
      const actions = new Set([...CONTENT_ACTIONS, ...this.followers.actions]);
      await refuseIfBuiltOn(this.at, draft, withFollowers(draft.state, this.at.instance), actions);
      return edit(tx, draft);
    };
  }
}
