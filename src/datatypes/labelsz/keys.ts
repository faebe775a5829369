// The keys of a labelsz. See docs/types/annotations.md.
import type { Key } from "../../storage/ordered-store.js";
import { KeyClass, uint16, uint53, uint64, uint8 } from "../../versions/keys.js";
import { sizeClass } from "../labelmap/keys.js";

/** What is counted. A tally has a number for each of the first four, in the order of the kinds of elements. */
export const MEASURES = ["PostSyn", "PreSyn", "Gap", "Note", "AllSyn"] as const;
export type Measure = (typeof MEASURES)[number];

/** The keys of one build of the counts. */
export class TallyKeys {
  private readonly build: Key;

  constructor(build: number) {
    this.build = uint53(build);
  }

  supervoxel(supervoxel: bigint): Key {
    return uint8(KeyClass.SupervoxelTally) + this.build + uint64(supervoxel);
  }

  body(body: bigint): Key {
    return uint8(KeyClass.BodyTally) + this.build + uint64(body);
  }

  ranks(measure: Measure): Key {
    return uint8(KeyClass.TallyRank) + this.build + uint8(MEASURES.indexOf(measure));
  }

  /** The highest class comes first, and bodies follow. A count above 0 has a class, which one more point rarely changes. */
  classOf(measure: Measure, count: number): Key {
    return this.ranks(measure) + uint16(0xffff - sizeClass(count));
  }
}
