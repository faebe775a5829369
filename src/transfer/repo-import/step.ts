// One instance's share of one version, and the note on the target that lets a later run go on from it.
import type { Box } from "../../formats/geometry.js";
import { Comparison, type Check, type Info, type Run } from "./comparison.js";
import type { Side } from "./peer.js";
import type { Records } from "./records.js";

/** A comparison of a whole volume that has yet to end. */
export interface Walk {
  /** 0 is the mapping, 1 the indices, and the scales follow. */
  readonly stage: number;
  /** The last body that is done, or the number of blocks. */
  readonly after?: string;
  /** Around the blocks that the indices name. */
  readonly blocks?: Box;
  /** The blocks that are being walked, as JSON. */
  readonly box?: string;
  /** Whether the version was committed when it began. */
  readonly ofCommitted?: boolean;
}

export interface Progress {
  /** Set once a step has ended. */
  readonly finished?: boolean;
  /** The version was committed by then, so there is no more to come. */
  readonly sealed?: boolean;
  /** The last comparison of everything that it was a part of. */
  readonly fullPass?: number;
  /** How many of the source's records are in the archive. */
  readonly archived?: number;
  /** How many of them the data is known to include. */
  readonly followed?: number;
  readonly walk?: Walk;
  /** Whether a walk has found something to write, which no record told of. */
  readonly loaded?: boolean;
  /** Whether this version or an ancestor has been found to hold blocks, and bodies. */
  readonly hasBlocks?: boolean;
  readonly hasBodies?: boolean;
  /** Of the source's answer, where one holds all the data. */
  readonly digest?: string;
  /** The first few things that could not be copied, and how many there are. */
  readonly skipped?: { readonly count: number; readonly first: readonly string[] };
}

/** The version, as far as a step needs to know it. */
export interface Place {
  readonly committed: boolean;
  /** Whether it has no child on the source, and whether it has none on the target so far. */
  readonly isTip: boolean;
  readonly isTipHere: boolean;
  readonly parents: readonly string[];
  /** The versions that some of its parents have and others lack. */
  readonly merged: readonly string[];
  /** Whether everything is to be compared. */
  readonly full: boolean;
  /** The instance's own, unless another is named. */
  progressIn(version: string, instance?: string): Progress;
}

/** How one data type is brought over. */
export interface Copier {
  copy(step: Step): Promise<void>;
  /** Compares a sample. */
  check(check: Check): Promise<void>;
  /** Even if it is unversioned. */
  readonly inEveryVersion?: boolean;
}

const CHECKPOINT_MS = 2000;
const SKIPPED_NAMED = 5;

/** A comparison that makes the target as the source is. */
export class Step extends Comparison {
  progress: Progress;
  /** Undefined if the source keeps none for this instance. */
  records: Records | undefined;
  /** Whether this step has written any data. */
  wrote = false;
  private savedAt = Date.now();

  constructor(
    run: Run,
    info: Info,
    source: Side,
    target: Side,
    readonly place: Place,
  ) {
    super(run, info, source, target);
    this.progress = place.progressIn(source.uuid);
  }

  /** Whether this is the first step in a version with several parents, where the two servers may inherit differently. */
  get isNewMerge(): boolean {
    return this.place.parents.length > 1 && !this.progress.finished;
  }

  async mend(noun: string, names: readonly (string | bigint)[], write: () => Promise<unknown>): Promise<void> {
    if (names.length === 0) return;
    await write();
    this.wrote = true;
    this.run.report.count(noun, names.length);
  }

  skipped(what: string): void {
    const { count = 0, first = [] } = this.progress.skipped ?? {};
    if (!first.includes(what))
      this.note({ skipped: { count: count + 1, first: [...first, what].slice(0, SKIPPED_NAMED) } });
  }

  note(change: Progress): void {
    this.progress = { ...this.progress, ...change };
  }

  async save(change: Progress = {}): Promise<void> {
    this.note(change);
    this.savedAt = Date.now();
    await this.target.import("progress", this.progress);
  }

  /** As `save`, but only now and then. */
  async checkpoint(change: Progress): Promise<void> {
    this.note(change);
    if (Date.now() - this.savedAt > CHECKPOINT_MS) await this.save();
  }
}
