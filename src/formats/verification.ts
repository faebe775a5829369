// What the routes verify and repair tell their client. See docs/verify.md.
import type { Point } from "./geometry.js";

export interface Difference {
  /** "damaged" is for bytes that are not what was written. The others compare what is stored with what is recomputed. */
  readonly Kind: "missing" | "extra" | "wrong" | "damaged";
  readonly Part: "block" | "lower scale" | "index" | "rank" | "mapping" | "extents" | "counter" | "value";
  /** A sentence that names the thing. */
  readonly Message: string;
  /** Whether a repair mends it. */
  readonly Mendable: boolean;
  /** When read back, it is a bigint only if it is beyond 2^53. */
  readonly Body?: bigint | number;
  readonly Scale?: number;
  readonly Block?: Point;
}

export interface Progress {
  readonly Stage: string;
  readonly Done: number;
  readonly Total?: number;
}

export interface Verdict {
  readonly UUID: string;
  /** The moment that was checked. For a repair, the one that was checked last. */
  readonly MutationID: number;
  /** How many of each thing were read. */
  readonly Checked: Readonly<Record<string, number>>;
  readonly Found: number;
  /** Of those found, the ones that are still there. */
  readonly Remaining: number;
  /** The mutations of a repair. */
  readonly Commits?: number;
}

/** The last one has the Result, or an Error. */
export type VerificationEvent<Result = never> =
  | { readonly Progress: Progress }
  | { readonly Difference: Difference }
  | { readonly Result: Result }
  | { readonly Error: string };

/** A maximum label as it is stored, and as the labels that are stored need it. */
export interface MaxLabelCheck {
  readonly Stored: bigint | number;
  readonly Recomputed: bigint | number;
}

export interface MaxLabelReport {
  /** Those that have either. */
  readonly Versions: readonly (MaxLabelCheck & { readonly UUID: string })[];
  readonly Repo: MaxLabelCheck;
  /** Absent if nothing was changed. */
  readonly MutationID?: number;
}
