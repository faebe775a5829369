// The answer of GET /api/server/stats, which a DVID does not have.
import type { Client } from "./client.js";

export interface RouteStats {
  /** The group of routes, or the data type. */
  readonly Api: string;
  readonly Method: string;
  /** A pattern. Empty for the requests that reached no route. */
  readonly Path: string;
  readonly Count: number;
  readonly Refused: number;
  readonly Failed: number;
  readonly Seconds: number;
  readonly LongestSeconds: number;
  /** A count for each of `BucketSeconds`, and one for what took longer. They add up to `Count`. */
  readonly Buckets: readonly number[];
}

type Pool = "Resident" | "Heap" | "Cache";

export interface ServerStats {
  readonly UptimeSeconds: number;
  readonly Stores: { readonly Main: string; readonly Packs: string };
  /** In bytes. */
  readonly Memory: Readonly<Record<Pool | `${Pool}Limit`, number>>;
  readonly BucketSeconds: readonly number[];
  readonly Routes: readonly RouteStats[];
}

export function readStats({ connection }: Client, signal?: AbortSignal): Promise<ServerStats> {
  return connection.json("GET", ["server", "stats"], { signal });
}
