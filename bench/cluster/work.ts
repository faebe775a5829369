// Blocks to upload and edits to make, in any amount.
import { gzipSync } from "node:zlib";
import { groupBy, upTo } from "../../dist/collections.js";
import { pointOf } from "../../dist/formats/geometry.js";
import { encodeBlockStream } from "../../dist/formats/labels/block-stream.js";
import { encodeBlock } from "../../dist/formats/labels/label-block.js";
import { unzip, type Sample } from "../compare/sample.js";
import type { Target } from "../compare/target.js";
import { jsonIn } from "../compare/trial.js";

const LABELS_IN_COPY = 2n ** 40n;

export interface Upload {
  readonly stream: Buffer;
  readonly blocks: number;
}

/** Copies of the sample that lie side by side, each with labels of its own, cut into cubes of `side` blocks. */
export function tiled({ blocks, extent }: Sample, copies: number, side: number): Upload[] {
  const across = Math.ceil(Math.cbrt(copies));
  const placed = blocks.flatMap(({ coord, bytes }) => {
    const block = unzip(bytes);
    return upTo(copies).map((copy) => {
      const labels = block.labels.map((label) => label && label + BigInt(1 + copy) * LABELS_IN_COPY);
      return {
        coord: pointOf((axis) => coord[axis] + extent[axis] * (Math.floor(copy / across ** axis) % across)),
        // At the level that DVID uses.
        bytes: gzipSync(encodeBlock({ ...block, labels })),
      };
    });
  });
  placed.sort(({ coord: a }, { coord: b }) => a[2] - b[2] || a[1] - b[1] || a[0] - b[0]);
  const cubes = groupBy(placed, ({ coord }) => coord.map((value) => Math.floor(value / side)).join());
  return [...cubes.values()].map((cube) => ({ stream: encodeBlockStream(cube), blocks: cube.length }));
}

interface Pair {
  readonly target: bigint;
  readonly supervoxel: bigint;
  /** The one that has the supervoxel. */
  body: bigint;
}

/** Merges two bodies, cleaves them apart, and goes on to the next two. No other client may have its bodies. */
export class Proofreader {
  private readonly pairs: Pair[];
  private edits = 0;

  /** Each of `bodies` is one supervoxel. */
  constructor(
    private readonly seg: Target,
    bodies: readonly bigint[],
  ) {
    if (bodies.length < 2) throw new Error("the blocks have too few labels to give two to each client");
    this.pairs = upTo(bodies.length >> 1).map((i) => ({
      target: bodies[2 * i],
      supervoxel: bodies[2 * i + 1],
      body: bodies[2 * i + 1],
    }));
  }

  async edit(): Promise<void> {
    const pair = this.pairs[(this.edits++ >> 1) % this.pairs.length];
    if (pair.body === pair.target) {
      const answer = await this.seg.post(`cleave/${pair.target}`, [pair.supervoxel]);
      pair.body = BigInt(jsonIn<{ CleavedLabel: number | bigint }>(answer).CleavedLabel);
    } else {
      await this.seg.post("merge", [pair.target, pair.body]);
      pair.body = pair.target;
    }
  }
}

/** One for each of `segs`, which hold the same unedited bodies. */
export async function proofreadersOf(segs: readonly Target[]): Promise<Proofreader[]> {
  const ids = (await segs[0].bodies()).map(({ id }) => id).sort((a, b) => Number(a - b));
  return segs.map(
    (seg, client) =>
      new Proofreader(
        seg,
        ids.filter((_, at) => at % segs.length === client),
      ),
  );
}
