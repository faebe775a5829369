import type { Logger } from "pino";
import type { Compactor } from "../datatypes/labelmap/mapping/compactor.js";
import type { Tables } from "../datatypes/neuronjson/tables.js";
import type { Traces } from "../datatypes/skeletons/sisf.js";
import type { Publisher } from "../events/kafka/publisher.js";
import type { Shelf } from "../files/sisf/shelf.js";
import type { Memo } from "../precomputed/memo.js";
import type { Meter } from "../storage/metered.js";
import type { Sweeper } from "../versions/admin/sweeper.js";
import type { Catalog } from "../versions/catalog.js";
import type { RowCache } from "../versions/log/rows.js";
import type { Past } from "../versions/past.js";
import type { Workers } from "../voxels/workers.js";
import type { Admission } from "./limits/admission.js";
import type { Authority } from "./auth/authority.js";
import type { BlockList } from "./block-list.js";
import type { RouteTimings } from "./monitoring/route-timings.js";
import type { Traffic } from "./monitoring/traffic.js";

export interface HttpSettings {
  /** The name by which clients know the server. */
  readonly host: string;
  readonly note: string;
  /** The Neuroglancer that `dvid link` names. */
  readonly viewer: string;
  /** Undefined if the server runs on its defaults. */
  readonly configFile: { readonly path: string; readonly text: string } | undefined;
  readonly adminToken: string | undefined;
  readonly onLoopback: boolean;
  /** The names that a server on loopback answers to, besides local ones. */
  readonly allowedHosts: readonly string[];
  readonly allowLabelmapSplit: boolean;
  /** "fullwrite" lets everyone write to committed versions. */
  readonly mode: "normal" | "readonly" | "fullwrite";
  /** The domains whose pages may read and write. If undefined, any page may read. */
  readonly corsDomains: readonly string[] | undefined;
  readonly allowTiming: boolean;
  /** How long another server leaves what was deleted. */
  readonly deletionGraceMs: number;
  /** The folder of each store that has one. */
  readonly disks: Readonly<Record<string, string>>;
}

/** The requests under way. */
export interface Activity {
  readonly requests: Set<Promise<void>>;
  throttled: number;
}

/** What is served under /sisf/. */
export interface Sisf {
  readonly shelf: Shelf;
  readonly traces: Traces;
  readonly traffic: Traffic;
}

/** All that routes work with. Nothing is global, so several servers can share a process. */
export interface Services {
  readonly catalog: Catalog;
  readonly past: Past;
  /** Undefined if the server has no [auth]. */
  readonly authority: Authority | undefined;
  readonly publisher: Publisher | undefined;
  readonly workers: Workers;
  readonly compactor: Compactor;
  readonly tables: Tables;
  readonly memo: Memo;
  readonly sweeper: Sweeper;
  readonly blockList: BlockList;
  readonly sisf: Sisf | undefined;
  readonly cache: RowCache;
  readonly meter: Meter;
  readonly timings: RouteTimings;
  readonly activity: Activity;
  readonly admission: Admission;
  readonly log: Logger;
  readonly settings: HttpSettings;
  readonly started: number;
  /** Aborted when the server begins to stop. */
  readonly stopping: AbortSignal;
  readonly requestShutdown: () => void;
}
