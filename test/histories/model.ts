// A labelmap at one version, kept in the plainest way, and the check of a server against it.
import { expect } from "vitest";
import type { Instance } from "../support/api.js";
import { BLOCK } from "../support/slabs.js";
import { ascending, labelsIn, Voxels, type Run } from "../support/voxels.js";
import { Points } from "./points.js";
import { countsIn, decodeMessage, readSparseVolume, type Counts, type IndexMessage } from "../support/wire.js";

export const LOWER_SCALES = 2;

export class Model {
  constructor(
    readonly voxels = new Voxels([-32, -16, -16], [48, 32, 32]),
    readonly mapping = new Map<bigint, bigint>(),
    readonly points = new Points(),
  ) {}

  fork(): Model {
    const { origin, size, labels } = this.voxels;
    return new Model(new Voxels(origin, size, labels.slice()), new Map(this.mapping), this.points.fork());
  }

  readonly bodyOf = (supervoxel: bigint): bigint => this.mapping.get(supervoxel) ?? supervoxel;

  /** Those of the given bodies, or of all. */
  supervoxels(...bodies: bigint[]): bigint[] {
    const wanted = (body: bigint) => (bodies.length > 0 ? bodies.includes(body) : body !== 0n);
    return ascending(this.voxels.counts().keys()).filter((supervoxel) => wanted(this.bodyOf(supervoxel)));
  }

  bodies(): bigint[] {
    return ascending(new Set(this.supervoxels().map(this.bodyOf)));
  }

  assign(supervoxels: readonly bigint[], body: bigint): void {
    for (const supervoxel of supervoxels) this.mapping.set(supervoxel, body);
  }

  /** The side within the mask goes to `body`. */
  cut(supervoxel: bigint, mask: readonly Run[], split: bigint, remain: bigint, body = this.bodyOf(supervoxel)): void {
    const { labels } = this.voxels;
    labels.forEach((label, at) => label === supervoxel && (labels[at] = remain));
    for (const [x, y, z, length] of mask)
      for (let at = this.voxels.indexOf(x, y, z), end = at + length; at < end; at++)
        if (labels[at] === remain) labels[at] = split;
    this.assign([remain], this.bodyOf(supervoxel));
    this.assign([split], body);
    this.assign([supervoxel], 0n);
  }

  indices(): Map<bigint, Counts> {
    const indices = new Map(this.bodies().map((body): [bigint, Counts] => [body, {}]));
    for (const { coord, voxels } of this.voxels.blocks(BLOCK))
      for (const [supervoxel, count] of voxels.counts()) {
        const index = indices.get(this.bodyOf(supervoxel));
        if (index) (index[coord.join()] ??= {})[String(supervoxel)] = count;
      }
    return indices;
  }

  /** Holds the voxels at every scale, the mapping, the sizes, the indices and the points against the server's. */
  async check(labelmap: Instance, when: string): Promise<void> {
    const asBodies = this.voxels.map(this.bodyOf);
    expect((await labelmap.bytes(`raw/0_1_2/${asBodies.box}`)).equals(asBodies.bytes), `bodies ${when}`).toBe(true);
    for (let scale = 0, { voxels } = this; scale <= LOWER_SCALES; scale++, voxels = voxels.halved()) {
      const bytes = await labelmap.bytes(`raw/0_1_2/${voxels.box}?supervoxels=true&scale=${scale}`);
      expect(bytes.equals(voxels.bytes), `scale ${scale} ${when}`).toBe(true);
    }

    const [bodies, sizes, supervoxels] = [this.bodies(), asBodies.counts(), this.supervoxels()];
    expect([...labelsIn(await labelmap.bytes("listlabels?sizes=true"))], `sizes ${when}`).toEqual(
      bodies.flatMap((body) => [body, BigInt(sizes.get(body) ?? 0)]),
    );
    expect(await labelmap.labels("mapping", supervoxels), `mapping ${when}`).toEqual(supervoxels.map(this.bodyOf));
    expect((await labelmap.text("mappings")).split("\n").filter(Boolean).sort(), `mappings ${when}`).toEqual(
      [...this.mapping]
        .filter(([from, to]) => from !== to)
        .map((pair) => pair.join(" "))
        .sort(),
    );
    const { indices } = decodeMessage<{ indices: IndexMessage[] }>(
      "LabelIndices",
      await labelmap.bytes("indices", bodies),
    );
    expect(new Map(indices.map((index) => [BigInt(index.label), countsIn(index)])), `indices ${when}`).toEqual(
      this.indices(),
    );
    for (const body of bodies.slice(-1))
      expect(readSparseVolume(await labelmap.bytes(`sparsevol/${body}`)), `runs ${when}`).toEqual(
        asBodies.runs((label) => label === body),
      );
    await this.points.check(labelmap.node, (point) => asBodies.at(...point), when);
  }
}
