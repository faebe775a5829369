// Label blocks as they are posted, all that the kernels then do with them, and the kernels' inflate against zlib's.
import assert from "node:assert/strict";
import { constants, deflateRawSync, gunzipSync, gzipSync, inflateRawSync, type Zlib } from "node:zlib";
import { crc32 } from "@node-rs/crc32";
import { asBuffer, concatBytes } from "../../../src/formats/bytes.js";
import { boxAt, pointOf, volumeOf, type Point } from "../../../src/formats/geometry.js";
import { beginInflating, gunzip, gzip } from "../../../src/formats/gzip.js";
import { decodeBlockStream, encodeBlockStream } from "../../../src/formats/labels/block-stream.js";
import { withCompressedSegmentation } from "../../../src/formats/labels/compressed-segmentation.js";
import { decodeBlock, encodeBlock, maxBlockBytes } from "../../../src/formats/labels/label-block.js";
import { voxelsInRuns } from "../../../src/formats/labels/runs.js";
import { withNewPalette, type AnyBlock } from "../../../src/formats/labels/zipped-block.js";
import { paintSegmentation } from "../../../src/formats/precomputed/segmentation-chunk.js";
import { inWorkspace } from "../../../src/formats/simd.js";
import { zippedBlock } from "../../../src/formats/stored/stored-block.js";
import { zeros } from "../../../src/formats/voxel-array.js";
import { packBox } from "../../../src/voxels/arrays/plain-blocks.js";
import { countMaskedVoxels } from "../../../src/voxels/count.js";
import { withPlainVoxels } from "../../../src/voxels/cut.js";
import { halveBlock } from "../../../src/voxels/halve.js";
import { checkBlocks, type BlockSummary } from "../../../src/voxels/jobs/write.js";
import { maskOfLabels, runsOfMasks } from "../../../src/voxels/masks.js";
import type { Dice } from "../../support/dice.js";
import { Voxels } from "../../support/voxels.js";
import { anyLabel, pool, several, surely, type Target } from "../target.js";

export const BLOCK_SIZE: Point = [32, 16, 16];
const BOX = boxAt([0, 0, 0], BLOCK_SIZE);
export const LABELS = { type: "uint64", channels: 1 } as const;

/** From one label to several hundred in a sub-block. */
export function anyVoxels(dice: Dice, size: Point) {
  const labels = [dice.pick([0n, 1n]), ...several(dice, dice.pick([1, 8, 8, 600]), () => anyLabel(dice))];
  const voxels = Voxels.random([0, 0, 0], size, labels, dice);
  if (labels.length > 9) voxels.paste(Voxels.painted([4, 0, 0], [12, 8, 8], () => dice.pick(labels)));
  return { ...LABELS, box: boxAt([0, 0, 0], size), bytes: voxels.bytes };
}

export const anyBlock = pool(40, (dice) => packBox(anyVoxels(dice, BLOCK_SIZE), BOX));

const anyLevel = (dice: Dice) => ({
  level: dice.below(10),
  strategy: dice.below(constants.Z_FIXED + 1),
  memLevel: 1 + dice.below(9),
});

/** By our own deflate, by zlib's, or in two members. */
function zipped(dice: Dice, bytes: Uint8Array): Uint8Array {
  const cut = dice.pick([0, dice.below(bytes.length), bytes.length]);
  return dice.pick([
    () => gzip(bytes),
    () => gzipSync(bytes, anyLevel(dice)),
    () => concatBytes([gzip(bytes.subarray(0, cut)), gzip(bytes.subarray(cut))]),
  ])();
}

export const blocks: Target = {
  make(dice, damage) {
    const bytes = damage.bytes(zipped(dice, damage.bytes(encodeBlock(anyBlock(dice)), 1 + dice.below(2))), 8);
    return { file: damage.bytes(encodeBlockStream([{ coord: [1, -2, 3], bytes }]), 16) };
  },
  async read({ file }) {
    for await (const streamed of decodeBlockStream([file], 2 * maxBlockBytes(BLOCK_SIZE))) {
      const check = (count: boolean) => checkBlocks({ blocks: [streamed], blockSize: BLOCK_SIZE, halve: true, count });
      check(false);
      surely(() => useBlock(streamed.bytes, check(true)[0]));
    }
  },
};

export const plain = (block: AnyBlock, size = BLOCK_SIZE) =>
  withPlainVoxels([{ coord: [0, 0, 0], block }], size, boxAt([0, 0, 0], size), (bytes) => Buffer.from(bytes));

/** A stored block is inflated bit by bit, and must give what the decoded one gives. */
function useBlock(gzip: Uint8Array, { labels, counts, patch }: BlockSummary): void {
  const [decoded, stored] = [decodeBlock(gunzipSync(gzip), BLOCK_SIZE), zippedBlock({ labels, gzip }, BLOCK_SIZE)];
  const voxels = plain(decoded);
  assert(plain(stored).equals(voxels));
  for (const again of [encodeBlock(decoded), gunzipSync(withNewPalette(stored))])
    assert(plain(decodeBlock(again, BLOCK_SIZE)).equals(voxels));

  assert.deepEqual(counts, countMaskedVoxels(decoded, new Uint8Array(volumeOf(BLOCK_SIZE) / 8).fill(255)));
  const halved = [patch!, halveBlock(stored)].map((block) =>
    plain(
      block,
      pointOf((axis) => BLOCK_SIZE[axis] / 2),
    ),
  );
  assert(halved[0].equals(halved[1]));

  const transcoded = zeros(LABELS, BOX);
  withCompressedSegmentation(stored, (bytes) => paintSegmentation(bytes, BOX, [8, 8, 8], transcoded));
  assert(voxels.equals(transcoded.bytes));

  const mask = maskOfLabels(
    stored,
    Uint8Array.from(labels, (label) => Number(label === labels[0])),
  );
  assert.equal(voxelsInRuns(runsOfMasks([[mask, [0, 0, 0]]], decoded.grid)), counts[0]);
}

const MOST_BYTES = 2 ** 20;
const GZIP_HEADER = gzipSync("").subarray(0, 10);

/** Undefined unless zlib takes all of it. */
function inflatedByZlib(stream: Uint8Array): Buffer | undefined {
  try {
    const result = inflateRawSync(stream, { info: true, maxOutputLength: MOST_BYTES });
    const { buffer, engine } = result as unknown as { buffer: Buffer; engine: Zlib };
    return engine.bytesWritten === stream.length ? buffer : undefined;
  } catch {
    return undefined;
  }
}

const anyStream = pool(400, (dice) => {
  const content = encodeBlock(anyBlock(dice)).subarray(0, dice.pick([0, 30, 300, 5000, Infinity]));
  const stream = dice.below(4) ? deflateRawSync(content, anyLevel(dice)) : gzip(content).subarray(10, -8);
  return { content, stream };
});

export const deflate: Target = {
  make(dice, damage) {
    const example = anyStream(dice);
    const stream = damage.bytes(example.stream, 1 + dice.below(2));
    // The trailer is made right, so that only the stream can be wrong.
    const content = inflatedByZlib(stream) ?? example.content;
    return {
      file: concatBytes([
        GZIP_HEADER,
        stream,
        damage.bytes(asBuffer(Uint32Array.of(crc32(content), content.length)), 8),
      ]),
    };
  },
  read({ file }) {
    const expected = inflatedByZlib(file.subarray(10, -8));
    inWorkspace((space) => {
      const content = beginInflating(space, file);
      if (!content) return;
      const fence = space.zeros(1024);
      const isSound = Boolean(space.kernels.inflateAll());
      assert(!space.bytesAt(fence, 1024).some(Boolean), "the kernel wrote past its output");
      assert.equal(isSound, expected?.length === content.length, "the kernel and zlib disagree");
      if (isSound) assert(expected?.equals(space.bytesAt(content.at, content.length)));
    });
    const content = gunzip(file, MOST_BYTES);
    assert(content.equals(gunzipSync(file)) && content.equals(gunzipSync(gzip(content))));
  },
};
