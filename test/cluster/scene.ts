// The labelmap of the fault test. Each version of a tile holds the same supervoxels, so an upload changes no body's members.
import { expect } from "vitest";
import { upTo } from "../../src/collections.js";
import { Model } from "../histories/model.js";
import type { Dice } from "../support/dice.js";
import { ascending, Voxels } from "../support/voxels.js";
import type { Event } from "./serial-order.js";

export const SUPERVOXELS = upTo(48).map((i) => BigInt(i + 1));
export const WINDOW = new Voxels([24, 0, 0], [16, 2, 1]);

/** One content of one half of the volume. The halves share their blocks of the lowest scale. */
export interface Tile {
  readonly half: number;
  readonly voxels: Voxels;
  readonly counts: ReadonlyMap<bigint, number>;
}

/** Noise, which stays large enough for a pack. */
export function randomTile(half: number, dice: Dice): Tile {
  const voxels = Voxels.painted([32 * half, 0, 0], [32, 64, 128], () => SUPERVOXELS[16 * half + dice.below(32)]);
  return { half, voxels, counts: voxels.counts() };
}

export class Scene {
  constructor(
    private readonly tiles: readonly Tile[],
    private readonly mapping: ReadonlyMap<bigint, bigint> = new Map(),
    /** The highest that has been stored or handed out. */
    private readonly lastLabel = BigInt(SUPERVOXELS.length),
  ) {}

  readonly bodyOf = (supervoxel: bigint): bigint => this.mapping.get(supervoxel) ?? supervoxel;

  has(body: bigint): boolean {
    return SUPERVOXELS.some((supervoxel) => this.bodyOf(supervoxel) === body);
  }

  /** As GET listlabels gives them. */
  sizes(): bigint[] {
    const sizes = new Map<bigint, number>();
    for (const { counts } of this.tiles)
      for (const [id, count] of counts) sizes.set(this.bodyOf(id), (sizes.get(this.bodyOf(id)) ?? 0) + count);
    return ascending(sizes.keys()).flatMap((body) => [body, BigInt(sizes.get(body)!)]);
  }

  window(): bigint[] {
    const at = (x: number, y: number, z: number) => this.bodyOf(this.tiles[x >> 5].voxels.at(x, y, z));
    return [...Voxels.painted(WINDOW.origin, WINDOW.size, at).labels];
  }

  withTile(tile: Tile): Scene {
    return new Scene(this.tiles.with(tile.half, tile), this.mapping, this.lastLabel);
  }

  /** Fails if the edit could not have been made here. */
  after(event: Event): Scene {
    const label = (field: string) => BigInt(event[field] as number);
    const labels = (field: string) => (event[field] as number[]).map(BigInt);
    const require = (holds: boolean, what: string) => expect(holds, `${what}: ${JSON.stringify(event)}`).toBe(true);
    const mapping = new Map(this.mapping);
    let { lastLabel } = this;
    const handOut = (first: bigint, last: bigint) => {
      require(first > lastLabel, "a label is new");
      lastLabel = last;
    };
    if (event.Action === "merge-complete") {
      const [target, sources] = [label("Target"), labels("Labels")];
      require([target, ...sources].every((body) => this.has(body)), "the bodies exist");
      for (const id of SUPERVOXELS) if (sources.includes(this.bodyOf(id))) mapping.set(id, target);
    } else if (event.Action === "cleave-complete") {
      const [cleaved, moved] = [label("CleavedLabel"), labels("CleavedSupervoxels")];
      require(moved.every((id) => this.bodyOf(id) === label("OrigLabel")), "the body has the supervoxels");
      require(!this.has(cleaved), "the label is free");
      if (event.Undoes === undefined) handOut(cleaved, cleaved);
      if (!mapping.has(cleaved)) mapping.set(cleaved, 0n);
      for (const id of moved) mapping.set(id, cleaved);
    } else handOut(label("Start Label"), label("End Label"));
    return new Scene(this.tiles, mapping, lastLabel);
  }

  model(): Model {
    const voxels = new Voxels([0, 0, 0], [64, 64, 128]);
    for (const tile of this.tiles) voxels.paste(tile.voxels);
    return new Model(voxels, new Map(this.mapping));
  }
}
