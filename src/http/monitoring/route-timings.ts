// How long each route has taken since the server started. Rows go by a route's pattern, so no request can add to their number.

/** The upper bounds of a histogram's buckets. One more holds what took longer. */
export const BUCKET_SECONDS: readonly number[] = [
  0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60,
];

export interface RouteName {
  /** The group of routes, or the data type. Two types can have the same path. */
  readonly api: string;
  readonly method: string;
  readonly path: string;
}

export interface RouteTiming extends RouteName {
  count: number;
  /** Answered with a status of 4xx. */
  refused: number;
  /** With 5xx. */
  failed: number;
  seconds: number;
  longestSeconds: number;
  /** The count in each, which is not cumulative. */
  readonly buckets: Float64Array;
}

/** For a preflight, and what is refused before its route is known. */
const NO_ROUTE: RouteName = { api: "", method: "", path: "" };

export class RouteTimings {
  private readonly timings = new Map<RouteName, RouteTiming>();

  get all(): readonly Readonly<RouteTiming>[] {
    return [...this.timings.values()];
  }

  /** A route is always named by the same object. */
  record(route: RouteName | undefined, status: number, seconds: number): void {
    const timing = this.timingOf(route ?? NO_ROUTE);
    let bucket = 0;
    while (bucket < BUCKET_SECONDS.length && seconds > BUCKET_SECONDS[bucket]) bucket++;
    timing.buckets[bucket]++;
    timing.count++;
    timing.seconds += seconds;
    timing.longestSeconds = Math.max(timing.longestSeconds, seconds);
    if (status >= 500) timing.failed++;
    else if (status >= 400) timing.refused++;
  }

  private timingOf(route: RouteName): RouteTiming {
    const known = this.timings.get(route);
    if (known) return known;
    const buckets = new Float64Array(BUCKET_SECONDS.length + 1);
    const timing = { ...route, count: 0, refused: 0, failed: 0, seconds: 0, longestSeconds: 0, buckets };
    this.timings.set(route, timing);
    return timing;
  }
}
