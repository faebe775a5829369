// Reads what the 3D view shows of some bodies. Each part has a key that changes with it, so only new ones are read.
import type { VolumeInfo } from "../../client/answers.js";
import { SkeletonsClient } from "../../client/skeletons.js";
import type { VersionClient } from "../../client/version.js";
import type { Point } from "../../formats/geometry.js";
import type { Mesh } from "../../formats/meshes/mesh.js";
import type { Skeleton } from "../../formats/skeletons/skeleton.js";
import { decodeSwc } from "../../formats/skeletons/swc.js";

export interface Synapse {
  readonly Pos: Point;
  readonly Kind: string;
}

export type Part = { readonly key: string; readonly label: bigint } & (
  | { readonly kind: "body" | "supervoxel"; readonly mesh: Mesh }
  | { readonly kind: "skeleton"; readonly skeleton: Skeleton; readonly unit: Point; readonly isStale: boolean }
  | { readonly kind: "synapses"; readonly synapses: readonly Synapse[] }
);

export interface Wanted {
  readonly labelmap: string;
  readonly bodies: readonly bigint[];
  readonly supervoxels: readonly bigint[];
  /** The names of instances. */
  readonly skeletons: readonly string[];
  readonly annotations: readonly string[];
}

export interface Parts {
  readonly volume: VolumeInfo;
  readonly parts: readonly Part[];
}

export class PartReader {
  /** The version is pinned to a mutation, so a body that is found is still there when its mesh is asked for. */
  constructor(
    private readonly version: VersionClient,
    private readonly wanted: Wanted,
    private readonly known: readonly Part[],
    private readonly signal: AbortSignal,
  ) {}

  async read(): Promise<Parts> {
    const { labelmap, bodies, supervoxels } = this.wanted;
    const volume = await this.version.volume(labelmap).info();
    if (!volume.Extended.IndexedLabels) return { volume, parts: [] };
    const parts = (await Promise.all(bodies.map((body) => this.partsOf(body)))).flat();
    // A supervoxel changes only with its body.
    const state = parts.flatMap(({ kind, key }) => (kind === "body" ? [key] : [])).join();
    const picked = await Promise.all(state ? supervoxels.map((label) => this.surface("supervoxel", label, state)) : []);
    return { volume, parts: [...parts, ...picked] };
  }

  private async partsOf(body: bigint): Promise<Part[]> {
    const state = await this.stateOf(body);
    if (!state) return [];
    const parts = await Promise.all([
      this.surface("body", body, state),
      ...this.wanted.skeletons.map((name) => this.skeleton(name, body)),
      ...this.wanted.annotations.map((name) => this.synapses(name, body)),
    ]);
    return parts.filter((part) => part !== undefined);
  }

  /** Its last mutation and its size. The list tells that there is no such body, where other routes answer 404. */
  private async stateOf(body: bigint): Promise<string | undefined> {
    const { version, wanted, signal } = this;
    const query = { start: body, number: 1, sizes: true };
    const list = await version.connection.bytes("GET", this.path(wanted.labelmap, "listlabels"), { query, signal });
    const [label, voxels] = new BigUint64Array(list.buffer);
    if (label !== body) return undefined;
    const path = this.path(wanted.labelmap, "lastmod", body);
    return `${(await version.connection.json<{ "mutation id": number }>("GET", path, { signal }))["mutation id"]} ${voxels}`;
  }

  private surface(kind: "body" | "supervoxel", label: bigint, state: string): Promise<Part> {
    const { version, wanted, signal } = this;
    return this.unlessKnown([kind, wanted.labelmap, label, state], async (key) => {
      const request = { query: { supervoxels: kind === "supervoxel" }, signal };
      const { buffer } = await version.connection.bytes("GET", this.path(wanted.labelmap, "mesh", label), request);
      const positions = new Float32Array(buffer, 4, 3 * new Uint32Array(buffer)[0]);
      return { kind, key, label, mesh: { positions, triangles: new Uint32Array(buffer, 4 + positions.byteLength) } };
    });
  }

  private async skeleton(name: string, label: bigint): Promise<Part | undefined> {
    const skeletons = new SkeletonsClient(this.version, name);
    const entry = (await skeletons.list({ start: label, limit: 1 })).at(0);
    if (!entry || BigInt(entry.id) !== label) return undefined;
    const isStale = entry.stale ?? false;
    return this.unlessKnown(["skeleton", name, label, entry.md5, isStale], async (key) => {
      const [file, { Extended }] = await Promise.all([skeletons.read(label), skeletons.info()]);
      const unit = Extended.Nanometers ?? [1, 1, 1];
      return { kind: "skeleton", key, label, skeleton: decodeSwc(file), unit, isStale };
    });
  }

  /** Nothing tells when a body's synapses last changed, so they are read again after any mutation. */
  private synapses(name: string, label: bigint): Promise<Part> {
    const { version, signal } = this;
    return this.unlessKnown(["synapses", name, label, version.uuid], async (key) => {
      const synapses = await version.connection.json<Synapse[] | null>("GET", this.path(name, "label", label), {
        signal,
      });
      return { kind: "synapses", key, label, synapses: synapses ?? [] };
    });
  }

  private async unlessKnown(identity: readonly unknown[], read: (key: string) => Promise<Part>): Promise<Part> {
    const key = identity.join("/");
    return this.known.find((part) => part.key === key) ?? read(key);
  }

  private path(...parts: (string | bigint)[]): (string | bigint)[] {
    return ["node", this.version.uuid, ...parts];
  }
}
