// The extents and the counters. Each is a bound on what is stored, and may be wider than that without being wrong.
import { viewAs } from "../../../formats/bytes.js";
import {
  blocksTouching,
  contains,
  describeBox,
  pointOf,
  unionOf,
  voxelsOfBlocks,
  type Box,
} from "../../../formats/geometry.js";
import { highestLabel } from "../../../formats/labels/label.js";
import { readExtents } from "../../grid/extents.js";
import { damageIn } from "../../verify/inspection.js";
import { inheritedMaxLabel, maxLabelsByVersion, readCounter } from "../label-counter.js";
import { listMappings } from "../mapping/list.js";
import type { Check } from "./findings.js";
import type { Surveyed } from "./stored-blocks.js";

export function isBox(extents: Box | undefined): boolean {
  return extents !== undefined && contains(extents, extents.min);
}

export class Bounds {
  private highest = 0n;
  private blocks: Box | undefined;
  /** Those that hold more than background. */
  private labelled: Box | undefined;

  constructor(private readonly check: Check) {}

  noteLabel(label: bigint): void {
    if (label > this.highest) this.highest = label;
  }

  noteBlocks(blocks: Surveyed["sound"]): void {
    for (const { coord, labels, counts } of blocks) {
      const [box, highest] = [{ min: coord, max: coord }, highestLabel(labels.filter((_, i) => counts[i] > 0))];
      this.noteLabel(highest);
      this.blocks = unionOf(this.blocks ?? box, box);
      if (highest > 0n) this.labelled = unionOf(this.labelled ?? box, box);
    }
  }

  /** Reads the whole mapping. False if it is damaged. */
  async noteMapping(): Promise<boolean> {
    const { volume, inspection, found } = this.check;
    try {
      for await (const bytes of listMappings(volume, false)) {
        const pairs = viewAs(BigUint64Array, bytes);
        this.noteLabel(highestLabel(pairs));
        await inspection.count("mappings", pairs.length / 2);
      }
      return true;
    } catch (error) {
      const Message = `the mapping is damaged, so the indices cannot be checked: ${damageIn(error)}`;
      await found({ Kind: "damaged", Part: "mapping", Message });
      return false;
    }
  }

  /** An upload or a user may end the extents within a block, so they need only reach each one that has labels. */
  async checkExtents(): Promise<void> {
    const { blocks, labelled, check } = this;
    const { view, blockSize } = check.volume;
    const stored = await readExtents(view);
    if (blocks && !isBox(stored)) {
      const [Kind, extents] = [stored ? "damaged" : "missing", voxelsOfBlocks(blocks, blockSize)] as const;
      const Message = `the extents are ${Kind}, and the blocks cover ${describeBox(extents)}`;
      return check.found({ Kind, Part: "extents", Message }, { extents });
    }
    if (!stored || !labelled) return;
    const [reached, voxels] = [blocksTouching(stored, blockSize), voxelsOfBlocks(labelled, blockSize)];
    if (contains(reached, labelled.min) && contains(reached, labelled.max)) return;
    const extents = {
      min: pointOf((axis) => (reached.min[axis] <= labelled.min[axis] ? stored : voxels).min[axis]),
      max: pointOf((axis) => (reached.max[axis] >= labelled.max[axis] ? stored : voxels).max[axis]),
    };
    const Message = `the extents are ${describeBox(stored)}, and the blocks that have labels cover ${describeBox(voxels)}`;
    await check.found({ Kind: "wrong", Part: "extents", Message }, { extents });
  }

  /** Labels may have been reserved and not yet used, so a counter may be higher than any that is stored. */
  async checkCounters(): Promise<void> {
    const { highest, check } = this;
    const { view } = check.volume;
    const inherited = await inheritedMaxLabel(view);
    if (inherited < highest) {
      const Message = `the version's maximum label is ${inherited}, and it holds label ${highest}`;
      await check.found({ Kind: "wrong", Part: "counter", Message }, { maxLabel: highest });
    }
    const needed = highestLabel(BigUint64Array.of(highest, ...(await maxLabelsByVersion(view)).values()));
    const counter = await readCounter(view);
    if (counter.highest < needed) {
      const Message = `new labels follow ${counter.highest}, and label ${needed} is taken`;
      await check.found({ Kind: "wrong", Part: "counter", Message }, { maxLabel: highest });
    }
  }
}
