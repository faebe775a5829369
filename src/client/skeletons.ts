import type { Point } from "../formats/geometry.js";
import type { InstanceInfo } from "./answers.js";
import { InstanceClient } from "./instance.js";

export type SkeletonsInfo = InstanceInfo<{
  /** Both are left out unless they have been set. */
  readonly VoxelSize?: Point;
  readonly VoxelUnits?: readonly string[];
  /** What a step along each axis measures, whether that has been set or not. */
  readonly Nanometers?: Point;
}>;

export interface SkeletonEntry {
  /** A bigint only beyond 2^53. */
  readonly id: number | bigint;
  readonly name: string;
  readonly nodes: number;
  readonly cable: number;
  readonly bytes: number;
  readonly md5: string;
  /** With a labelmap: whether its body has changed since, or is gone. */
  readonly stale?: boolean;
}

export interface LoadedSkeleton extends Pick<SkeletonEntry, "id" | "name"> {
  readonly outcome: "added" | "replaced" | "unchanged";
}

export class SkeletonsClient extends InstanceClient<SkeletonsInfo> {
  /** In order of id. */
  list(query: { start?: bigint; limit?: number; stale?: boolean } = {}): Promise<SkeletonEntry[]> {
    return this.connection.json("GET", this.path("skeletons"), { query });
  }

  /** The SWC file, as it was sent. */
  read(id: bigint): Promise<Uint8Array> {
    return this.connection.bytes("GET", this.path("skeleton", id));
  }

  /** Takes an SWC file. */
  put(id: bigint, file: Uint8Array): Promise<void> {
    return this.connection.send("POST", this.path("skeleton", id), { body: file });
  }

  delete(id: bigint): Promise<void> {
    return this.connection.send("DELETE", this.path("skeleton", id));
  }

  /** A tar file of `ID.swc`. */
  files(ids: readonly (number | bigint)[]): AsyncIterable<Uint8Array> {
    return this.connection.stream("GET", this.path("tarfile"), { body: ids });
  }

  /** One commit, from a tar file. */
  load(tar: Uint8Array): Promise<LoadedSkeleton[]> {
    return this.connection.json("POST", this.path("load"), { body: tar });
  }

  /** In nanometres. */
  setUnit(VoxelSize: Point): Promise<void> {
    return this.connection.send("POST", this.path("info"), { body: { VoxelSize, VoxelUnits: "nanometers" } });
  }
}
