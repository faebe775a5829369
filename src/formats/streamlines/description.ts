import type { Point } from "../geometry.js";
import type { Field, Fields } from "./trk-header.js";
import type { Totals } from "./trk.js";

/** What GET info gives as `Extended`, in RAS millimetres. */
export interface TractogramDescription {
  readonly Streamlines: number;
  readonly Points: number;
  readonly TotalLength: number;
  readonly MaxLength: number;
  /** Null if there is no point. */
  readonly MinPoint: Point | null;
  readonly MaxPoint: Point | null;
  readonly Scalars: readonly Field[];
  readonly Properties: readonly Field[];
}

export function describeTractogram({ scalars, properties }: Fields, totals: Totals): TractogramDescription {
  return {
    Streamlines: totals.streamlines,
    Points: totals.points,
    TotalLength: totals.length,
    MaxLength: totals.longest,
    MinPoint: totals.bounds?.min ?? null,
    MaxPoint: totals.bounds?.max ?? null,
    Scalars: scalars,
    Properties: properties,
  };
}
