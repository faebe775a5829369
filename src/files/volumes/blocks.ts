// A file that holds the body of a POST to `blocks`. See docs/formats/label-block.md.
import { batchesOf } from "../../concurrency.js";
import { InvalidInputError, refusingAt } from "../../errors.js";
import { MAX_BLOCK_COORD, pointsOf, unionOf, voxelsOfBlocks, type Box, type Point } from "../../formats/geometry.js";
import { gunzip } from "../../formats/gzip.js";
import { decodeBlockStream, HEADER_BYTES } from "../../formats/labels/block-stream.js";
import { maxBlockBytes } from "../../formats/labels/label-block.js";
import type { PlacedBlock } from "../../voxels/cut.js";
import { readingFile } from "../failures.js";
import type { ByteRange } from "../folders/folder.js";
import { readJoined } from "../joined-reads.js";
import { PairFile, writePairFile, type PairFileSpec } from "../pairs/pair-file.js";
import { openFile, piecesOf, withoutEndings, type StoredFile } from "../stored-file.js";
import { blockSizeIn, checkedBlock, MAX_BLOCK_BYTES, packedSource } from "./packed.js";
import type { Finding, VolumeFormat } from "./source.js";

/** A place in the index has the length of a block in its low bits, and its offset above them. */
const LENGTH_BITS = 23;
const MAX_FILE_BYTES = 2 ** (64 - LENGTH_BITS);

interface BlocksDetails {
  readonly address: string;
  readonly blockSize: Point;
  /** Of the blocks' coordinates. */
  readonly bounds: Box;
  /** From each block's key to its place. */
  readonly index: PairFileSpec;
}

export const format: VolumeFormat<BlocksDetails> = {
  async find(address, finding) {
    const file = await openFile(address);
    const details = await readingFile(file.address, () => indexBlocks(file, finding));
    return { details, name: withoutEndings(file.name), identity: `${file.address} ${file.stamp}`, scales: 1 };
  },

  async open({ details: { address, blockSize, bounds, index } }) {
    const [file, places] = [await openFile(address), PairFile.open(index)];
    return packedSource(voxelsOfBlocks(bounds, blockSize), blockSize, (coords) =>
      readingFile(address, async () => {
        const stored = [...pointsOf(coords)].flatMap((coord) => {
          const place = places.get(keyOf(coord));
          return place === undefined ? [] : { coord, ...rangeOf(place) };
        });
        const blocks: PlacedBlock[] = [];
        for await (const [{ coord, offset }, bytes] of readJoined(file, stored))
          refusingAt(describe(coord, offset), () =>
            blocks.push({ coord, block: checkedBlock(gunzip(bytes, maxBlockBytes(blockSize)), blockSize) }),
          );
        return blocks;
      }),
    );
  },
};

async function indexBlocks(file: StoredFile, finding: Finding): Promise<BlocksDetails> {
  if (file.size > MAX_FILE_BYTES) throw new InvalidInputError(`it has over ${MAX_FILE_BYTES / 2 ** 40} TiB`);
  let blockSize: Point | undefined;
  let bounds: Box | undefined;
  async function* keysAndPlaces(): AsyncGenerator<bigint> {
    const pieces = piecesOf(file, (done) => finding.progress("bytes of blocks indexed", done, file.size));
    let start = 0;
    try {
      for await (const { coord, bytes } of decodeBlockStream(pieces, 2 ** LENGTH_BITS - 1)) {
        if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) throw new InvalidInputError(`block ${coord.join()} is not gzipped`);
        if (coord.some((value) => Math.abs(value) > MAX_BLOCK_COORD))
          throw new InvalidInputError(`block ${coord.join()} lies beyond ±${MAX_BLOCK_COORD}`);
        blockSize ??= blockSizeIn(gunzip(bytes, MAX_BLOCK_BYTES));
        bounds = unionOf(bounds ?? { min: coord, max: coord }, { min: coord, max: coord });
        yield keyOf(coord);
        yield (BigInt(start + HEADER_BYTES) << BigInt(LENGTH_BITS)) | BigInt(bytes.length);
        start += HEADER_BYTES + bytes.length;
      }
    } catch (error) {
      refusingAt(`at byte ${start}`, () => {
        throw error;
      });
    }
  }
  async function* pairs(): AsyncGenerator<BigUint64Array> {
    for await (const batch of batchesOf(keysAndPlaces(), 2 ** 12)) yield BigUint64Array.from(batch);
  }
  const conflict = (key: bigint, [first, second]: readonly bigint[]): Error =>
    new InvalidInputError(
      `${describe(coordOf(key), rangeOf(first).offset)} comes again at byte ${rangeOf(second).offset - HEADER_BYTES}`,
    );
  const index = await writePairFile(pairs(), { what: "blocks", conflict }, finding);
  if (!blockSize || !bounds) throw new InvalidInputError("it is empty");
  return { address: file.address, blockSize, bounds, index };
}

/** 21 bits for each axis, and never 0. */
function keyOf(coord: Point): bigint {
  return coord.reduceRight((key, value) => (key << 21n) | BigInt(value + MAX_BLOCK_COORD + 1), 0n);
}

function coordOf(key: bigint): Point {
  const [x, y, z] = [0n, 21n, 42n].map((shift) => Number(BigInt.asUintN(21, key >> shift)) - MAX_BLOCK_COORD - 1);
  return [x, y, z];
}

function rangeOf(place: bigint): ByteRange {
  return { offset: Number(place >> BigInt(LENGTH_BITS)), length: Number(BigInt.asUintN(LENGTH_BITS, place)) };
}

function describe(coord: Point, offset: number): string {
  return `block ${coord.join()} at byte ${offset - HEADER_BYTES}`;
}
