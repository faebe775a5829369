import { InvalidInputError, quote } from "../errors.js";
import { sizeOf, type Box } from "../formats/geometry.js";
import type { InstanceInfo, VolumeInfo } from "./answers.js";
import type { Connection } from "./connection.js";
import { resultOf, type Verdict, type VerifyOptions } from "./verification.js";
import type { VersionClient } from "./version.js";

/** One data instance at one version. */
export class InstanceClient<Info extends InstanceInfo = InstanceInfo> {
  protected readonly connection: Connection;

  constructor(
    readonly version: VersionClient,
    readonly name: string,
  ) {
    this.connection = version.connection;
  }

  info(): Promise<Info> {
    return this.connection.json("GET", this.path("info"));
  }

  /** As `info`, but refuses an instance of any other type. `purpose` is the subject of the message. */
  async requireType(typeNames: readonly string[], purpose: string): Promise<Info> {
    const info = await this.info();
    if (typeNames.includes(info.Base.TypeName)) return info;
    const wanted = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(typeNames);
    throw new InvalidInputError(
      `${purpose} needs the type ${wanted}, and ${quote(this.name)} is ${info.Base.TypeName}`,
    );
  }

  /** In all versions. Other tags stay. */
  addTags(tags: Readonly<Record<string, string>>): Promise<void> {
    return this.connection.send("POST", this.path("tags"), { body: tags });
  }

  /** Syncs it to a labelmap. It answers when what the instance already has has caught up. */
  follow(labelmap: string): Promise<void> {
    return this.connection.send("POST", this.path("sync"), { body: { sync: labelmap } });
  }

  /** The routes of its type. */
  help(): Promise<string> {
    return this.connection.text("GET", this.path("help"));
  }

  /** Has an annotation or labelsz instance work out again what it derives from others. */
  reload(): Promise<void> {
    return this.connection.send("POST", this.path("reload"));
  }

  /** Reads all that it stores, and recomputes what a labelmap derives. It is clean if the verdict has none `Remaining`. */
  verify(options: VerifyOptions = {}): Promise<Verdict> {
    return resultOf(this.connection.stream("GET", this.path("verify"), { signal: options.signal }), options);
  }

  protected path(...parts: (string | bigint)[]): (string | bigint)[] {
    return ["node", this.version.uuid, this.name, ...parts];
  }
}

/** Also serves neuronjson. */
export class KeyvalueClient extends InstanceClient {
  get(key: string): Promise<Uint8Array> {
    return this.connection.bytes("GET", this.path("key", key));
  }

  put(key: string, value: Uint8Array): Promise<void> {
    return this.connection.send("POST", this.path("key", key), { body: value });
  }

  /** One commit, from a KeyValues message. */
  putMany(message: Uint8Array): Promise<void> {
    return this.connection.send("POST", this.path("keyvalues"), { body: message });
  }
}

/** Both are for a labelmap. */
export interface VoxelOptions {
  readonly compression?: "gzip" | "lz4";
  /** Reads supervoxels instead of bodies. */
  readonly supervoxels?: boolean;
}

/** Voxels are little-endian, with x fastest. */
export class VolumeClient extends InstanceClient<VolumeInfo> {
  readVoxels(box: Box, { compression, supervoxels }: VoxelOptions = {}): Promise<Uint8Array> {
    const query = { compression, supervoxels };
    return this.connection.bytes("GET", this.path("raw", "0_1_2", ...boxParts(box)), { query });
  }

  /** The box is aligned to blocks, unless this is an image on labelvault. */
  writeVoxels(box: Box, body: Uint8Array, { compression }: VoxelOptions = {}): Promise<void> {
    const query = { compression, mutate: true };
    return this.connection.send("POST", this.path("raw", "0_1_2", ...boxParts(box)), { query, body });
  }

  setExtents({ min, max }: Box): Promise<void> {
    return this.connection.send("POST", this.path("extents"), { body: { MinPoint: min, MaxPoint: max } });
  }
}

/** A box as it stands in a path. */
export function boxParts(box: Box): [size: string, offset: string] {
  return [sizeOf(box).join("_"), box.min.join("_")];
}

/** Undefined while the volume is empty. */
export function extentsIn({ Extents: { MinPoint: min, MaxPoint: max } }: VolumeInfo): Box | undefined {
  return min && max ? { min, max } : undefined;
}
