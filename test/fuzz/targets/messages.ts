// Label indices and mappings, in protobuf.
import assert from "node:assert/strict";
import { ROW, SURFACE_LOW, tidyRows } from "../../../src/formats/labels/count-rows.js";
import {
  decodeLabelIndex,
  decodeLabelIndices,
  encodeLabelIndex,
  encodeLabelIndices,
  type LabelIndex,
} from "../../../src/formats/labels/label-index.js";
import { wordsOf } from "../../../src/formats/labels/label.js";
import { decodeMappingOps, encodeMappingOps } from "../../../src/formats/labels/mapping-ops.js";
import type { Dice } from "../../support/dice.js";
import { anyLabel, pool, several, surely, type Target } from "../target.js";

const anyIndex = pool(200, (dice: Dice): LabelIndex => {
  const supervoxels = [1n, ...several(dice, 4, () => anyLabel(dice))];
  const coord = () => dice.pick([0, 1, -1, 2 ** 20 - 1, 1 - 2 ** 20]);
  const row = () => [
    ...wordsOf(BigUint64Array.of(dice.pick(supervoxels))),
    coord(),
    coord(),
    coord(),
    1 + dice.below(2 ** 18),
    dice.below(3),
    0,
  ];
  const lastEdit = { mutationId: anyLabel(dice), time: "2024-01-02T03:04:05Z", user: "é", app: "" };
  return { label: anyLabel(dice), rows: tidyRows(Int32Array.from(several(dice, 20, row).flat())), lastEdit };
});

/** A block that is listed twice keeps only one of its surface ids. */
const withoutSurfaces = (index: LabelIndex) => ({
  ...index,
  rows: index.rows.filter((_, at) => at % ROW < SURFACE_LOW),
});

export const indices: Target = {
  make(dice, damage) {
    const [name, bytes] = dice.below(2)
      ? ["one", encodeLabelIndex(anyIndex(dice))]
      : ["many", encodeLabelIndices(several(dice, 4, () => anyIndex(dice)))];
    return { [name]: damage.bytes(damage.message(bytes, 1 + dice.below(2)), 4) };
  },
  read({ one, many }) {
    const read = one ? [decodeLabelIndex(one)] : [...decodeLabelIndices(many)];
    const again = surely(() => [...decodeLabelIndices(encodeLabelIndices(read))]);
    assert.deepEqual(again.map(withoutSurfaces), read.map(withoutSurfaces));
  },
};

export const mappings: Target = {
  make(dice, damage) {
    const op = (body = anyLabel(dice)) => several(dice, 20, () => [anyLabel(dice), body]).flat();
    const bytes = encodeMappingOps(BigUint64Array.from(several(dice, 5, () => op()).flat()));
    return { file: damage.bytes(damage.message(bytes, 1 + dice.below(2)), 4) };
  },
  read({ file }) {
    const pairs = decodeMappingOps(file);
    assert.deepEqual(
      surely(() => decodeMappingOps(encodeMappingOps(pairs))),
      pairs,
    );
  },
};
