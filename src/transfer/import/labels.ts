// Threads turn pieces into gzipped blocks, and this thread posts them a cube at a time.
import { mapAhead } from "../../concurrency.js";
import {
  alignedAround,
  blocksTouching,
  boxAt,
  originOfBlock,
  pointsOf,
  sameBox,
  samePoint,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { gzip } from "../../formats/gzip.js";
import { encodeBlockStream, type StreamedBlock } from "../../formats/labels/block-stream.js";
import { encodeBlock } from "../../formats/labels/label-block.js";
import { withNewPalette } from "../../formats/labels/zipped-block.js";
import { isAllZero, withZeros } from "../../formats/voxel-array.js";
import { packBox } from "../../voxels/arrays/plain-blocks.js";
import { openReading, withSteps, type Reading } from "../engine/reading.js";
import type { Cube } from "./cubes.js";
import { postBlocksToDvid } from "./dvid.js";
import { sendPending, type Sending, type Sent } from "./sending.js";
import { patiently } from "./target.js";

/** A cube of real labels takes a fraction of this. One of noise goes in several posts. */
const POST_BYTES = 2 ** 24;
/** One is on its way while the server works on the other. */
const POSTS_AT_ONCE = 2;

interface Post {
  readonly blocks: readonly StreamedBlock[];
  /** The cube of which these are the last blocks. */
  readonly ending?: Sent;
}

export function sendLabels(sending: Sending): Promise<void> {
  const { target, info, cubes } = sending;
  const options = { downres: (info.Extended.MaxDownresLevel ?? 0) > 0, within: cubes.box };
  const send = async ({ blocks, ending }: Post): Promise<Sent | undefined> => {
    if (blocks.length === 0) return ending;
    if (target.isDvid) await postBlocksToDvid(sending, blocks, options.downres);
    else await patiently(() => target.volume.postBlocks(encodeBlockStream(blocks), options));
    return ending;
  };
  return sendPending(sending, async function* (reading, some) {
    const posts = postsOf(sending, withSteps(reading, { cast: "uint64", areLabels: true }), some);
    for await (const sent of mapAhead(posts, POSTS_AT_ONCE, send)) if (sent) yield sent;
  });
}

async function* postsOf(
  { job, cubes, isBlank }: Sending,
  reading: Reading,
  some: readonly Cube[],
): AsyncGenerator<Post> {
  function* pieces(): Generator<{ box: Box; cube: Cube; isLast: boolean }> {
    for (const cube of some)
      yield* cubes.piecesOf(cube).map((box, at, all) => ({ box, cube, isLast: at === all.length - 1 }));
  }
  const encoding = mapAhead(pieces(), job.crew.threads + 2, async (piece) => ({
    ...piece,
    encoded: await job.crew.run("encodeLabels", { reading, box: piece.box, blockSize: cubes.blockSize, isBlank }),
  }));
  let [blocks, bytes, wasEmpty]: [StreamedBlock[], number, boolean] = [[], 0, true];
  for await (const { cube, isLast, encoded } of encoding) {
    for (const block of encoded) [bytes, wasEmpty] = [bytes + block.bytes.length, false];
    blocks.push(...encoded);
    if (!isLast && bytes < POST_BYTES) continue;
    yield { blocks, ending: isLast ? { cube, wasEmpty } : undefined };
    [blocks, bytes, wasEmpty] = [[], 0, wasEmpty || isLast];
  }
}

interface LabelPiece {
  /** Of uint64. */
  readonly reading: Reading;
  readonly box: Box;
  readonly blockSize: Point;
  readonly isBlank: boolean;
}

/** The blocks that touch the box, with background outside it. A source of blocks gives only those that it has. */
export async function encodeLabels({ reading, box, blockSize, isBlank }: LabelPiece): Promise<StreamedBlock[]> {
  const source = await openReading(reading);
  const { blocks } = source;
  if (blocks && samePoint(blocks.size, blockSize) && sameBox(box, alignedAround(box, blockSize)))
    return (await blocks.read(box)).map(({ coord, block }) => ({
      coord,
      bytes: "gzip" in block ? withNewPalette(block) : gzip(encodeBlock(block)),
    }));
  return withZeros(source, box, async (voxels) => {
    await source.paint(voxels);
    if (isBlank && isAllZero(voxels)) return [];
    return [...pointsOf(blocksTouching(box, blockSize))].flatMap((coord) => {
      const block = packBox(voxels, boxAt(originOfBlock(coord, blockSize), blockSize));
      return isBlank && block.labels.every((label) => label === 0n) ? [] : { coord, bytes: gzip(encodeBlock(block)) };
    });
  });
}
