// A mapping of any size, for looking up from every thread of a job.
import { LRUCache } from "lru-cache";
import { InvalidInputError } from "../../errors.js";
import { PairFile, writePairFile, type PairFileSpec } from "../pairs/pair-file.js";
import type { Finding } from "../volumes/source.js";

export type MappingSpec = PairFileSpec;

/** `pairs` has supervoxels and bodies in turn, in any order. A pair may repeat. */
export function buildMappingTable(pairs: AsyncIterable<BigUint64Array>, finding: Finding): Promise<MappingSpec> {
  const conflict = (supervoxel: bigint, bodies: readonly bigint[]): Error =>
    new InvalidInputError(`the mapping puts supervoxel ${supervoxel} in two bodies, ${bodies.join(" and ")}`);
  return writePairFile(pairs, { what: "pairs of the mapping", conflict }, finding);
}

/** From supervoxels to bodies. */
export class MappingTable extends PairFile {
  private static readonly opened = new LRUCache<string, MappingTable>({ max: 2 });

  /** A thread gets the one that it has opened before, so each task may ask. */
  static override open(spec: MappingSpec): MappingTable {
    const table = this.opened.get(spec.path) ?? new MappingTable(spec);
    this.opened.set(spec.path, table);
    return table;
  }
}
