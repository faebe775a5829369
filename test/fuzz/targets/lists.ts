// Runs, and JSON lists of labels, points and spans.
import assert from "node:assert/strict";
import { concatBytes } from "../../../src/formats/bytes.js";
import { gridOf } from "../../../src/formats/labels/label-block.js";
import { decodeText, parseJson } from "../../../src/formats/json.js";
import { decodeLabelList, decodePointList, encodeLabelList } from "../../../src/formats/labels/label-list.js";
import { decodeSparseVolume, encodeSparseVolume, tidyRuns, voxelsInRuns } from "../../../src/formats/labels/runs.js";
import { decodeSpans, encodeSpanItems } from "../../../src/formats/spans.js";
import { divideMask } from "../../../src/voxels/jobs/write.js";
import { maskOfRuns, runsOfMasks } from "../../../src/voxels/masks.js";
import { anyLabel, several, surely, type Target } from "../target.js";

export const runs: Target = {
  make(dice, damage) {
    const run = () => [dice.below(40) - 20, dice.below(4) - 2, dice.below(4) - 2, dice.below(30)];
    const list = Int32Array.from(several(dice, dice.pick([3, 100]), run).flat());
    return { file: damage.bytes(encodeSparseVolume(list), 1 + dice.below(2)) };
  },
  read({ file }) {
    const list = decodeSparseVolume(file);
    surely(() => {
      assert.deepEqual(decodeSparseVolume(encodeSparseVolume(list)), list);
      const [tidy, blockSize] = [tidyRuns(list), [16, 16, 16] as const];
      assert.deepEqual(tidyRuns(decodeSparseVolume(encodeSparseVolume(tidy))), tidy);
      const { byBlock, voxels } = divideMask({ runs: list, coords: Int32Array.of(0, 0, 0, -1, -1, -1), blockSize });
      assert(voxels <= voxelsInRuns(list));
      for (const own of byBlock) {
        const mask = maskOfRuns(own, gridOf(blockSize));
        assert.equal(voxelsInRuns(runsOfMasks([[mask, [0, 0, 0]]], gridOf(blockSize))), voxelsInRuns(own));
      }
    });
  },
};

const LIMIT = 10_000;
/** With it, a list is left to the scanner and not to a kernel. */
const BYTE_ORDER_MARK = Buffer.from("\ufeff");

/** The whole numbers of a list that was accepted, read without regard to its shape. */
const numbersIn = (bytes: Uint8Array) =>
  Array.from(decodeText(bytes).matchAll(/(-\s*)?(\d+)(\.0)?/g), ([, sign, digits]) =>
    BigInt(sign ? `-${digits}` : digits),
  );

export const lists: Target = {
  make(dice, damage) {
    const coord = () => dice.pick([dice.below(9), dice.below(2 ** 32) | 0]);
    const [name, item] = dice.pick<[string, () => string]>([
      ["labels", () => `${anyLabel(dice)}`],
      ["labels", () => `"${anyLabel(dice)}"`],
      ["points", () => `[${coord()},${coord()}, ${coord()}]`],
      ["spans", () => `[${dice.below(3)},${dice.below(3)},${Int32Array.of(coord(), coord()).sort().join()}]`],
    ]);
    const text = damage.text(`[${several(dice, 60, item).join(dice.pick([",", ", ", ",\r\n  "]))}]`, [".0", "\t"]);
    const bytes = dice.below(10) ? Buffer.from(text) : Buffer.from(`\ufeff${text}`, "utf16le");
    return { [name]: damage.bytes(bytes, 4) };
  },
  read({ labels, points, spans }) {
    if (spans) {
      const layers = decodeSpans(spans);
      const again = `[${layers.map(encodeSpanItems).join()}]`;
      return surely(() => assert.deepEqual(decodeSpans(Buffer.from(again)), layers));
    }
    const [bytes, decode] = labels ? [labels, decodeLabelList] : [points, decodePointList];
    const list = decode(bytes, LIMIT);
    surely(() => {
      assert.deepEqual(Array.from<number | bigint, bigint>(list, BigInt), numbersIn(bytes));
      if (bytes[0] < 128) assert.deepEqual(decode(concatBytes([BYTE_ORDER_MARK, bytes]), LIMIT), list);
      if (list instanceof BigUint64Array)
        assert.deepEqual(BigUint64Array.from(parseJson(encodeLabelList(list).toString()) as number[], BigInt), list);
    });
  },
};
