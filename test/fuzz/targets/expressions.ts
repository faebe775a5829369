// The formulas of segment properties, and the queries of neuronjson.
import assert from "node:assert/strict";
import { runQuery } from "../../../src/datatypes/neuronjson/query.js";
import type { Tables } from "../../../src/datatypes/neuronjson/tables.js";
import { canonicalJson, decodeText, parseJson } from "../../../src/formats/json.js";
import { parseChoices } from "../../../src/formats/segment-properties/choices/choices.js";
import { columnOf } from "../../../src/formats/segment-properties/choices/derive.js";
import { COMPARISONS, FUNCTIONS } from "../../../src/formats/segment-properties/choices/operators.js";
import { selectProperties } from "../../../src/formats/segment-properties/choices/select.js";
import { decodeSegmentProperties } from "../../../src/formats/segment-properties/decode.js";
import type { InstanceVersion } from "../../../src/versions/instance-version.js";
import type { Dice } from "../../support/dice.js";
import { several, surely, type Target } from "../target.js";

const IDS = BigUint64Array.of(1n, 2n, 2n ** 63n + 1n, 2n ** 64n - 1n);
const FIELDS: Record<string, unknown[]> = {
  type: ["KC ab", "MBON_01", null, "é:#"],
  size: [7, -0.5, null, 2n ** 60n],
  soma: [true, false, null, true],
  rois: [["AL", "MB"], [], [1, { a: 2 }], null],
};
const TABLE = { ids: IDS, columns: Object.entries(FIELDS).map(([name, values]) => columnOf(name, values)) };

/** Each `N`, `T` and `B` is a number, a text or a truth, which is spelt out in turn. The first few end the descent. */
const GRAMMAR: Record<string, string[]> = {
  N: [
    "size",
    "bodyid",
    "2.5e3",
    "(N + N)",
    "N * -N",
    "(N / N % N)",
    "(N ** N)",
    "round(N, N)",
    "max(N, N)",
    "len(T)",
    "where(B, N, N)",
  ],
  T: ["type", "`type`", "'a b'", "(T + T)", "upper(T)", "lower(first(T, T, rois))"],
  B: [
    "soma",
    "true",
    "false",
    "(N < N <= N)",
    "(T == T)",
    "(T not in [T, N])",
    "(T in rois)",
    "(not B or B & B)",
    "startswith(T, T)",
  ],
};
const spelt = (dice: Dice, form: string, depth = 0): string =>
  form.replaceAll(/\b[NTB]\b/g, (kind) =>
    spelt(dice, dice.pick(GRAMMAR[kind].slice(0, depth > 2 ? 3 : undefined)), depth + 1),
  );

const CHOICES = [
  "a=N",
  "b=T",
  "c=B",
  "tag:d=T",
  "label={T} ({N:.2f})",
  "description=T",
  "tags=type,rois",
  "size,soma",
  "_default",
  "_all_tags",
];
const FORMULA_WORDS = [
  ...FUNCTIONS.keys(),
  ...COMPARISONS.keys(),
  ...Object.keys(FIELDS),
  ...CHOICES,
  "None",
  "tags",
  "label",
  "ids",
  "=",
  "`",
  "~",
];

export const formulas: Target = {
  make(dice, damage) {
    const text = spelt(dice, dice.some(CHOICES, 1 + dice.below(3)).join(";"));
    return { file: Buffer.from(damage.text(text, FORMULA_WORDS, 1 + dice.below(2))) };
  },
  read({ file }) {
    const info = selectProperties(TABLE, {}, parseChoices(decodeText(file)));
    assert.deepEqual(surely(() => decodeSegmentProperties(JSON.parse(JSON.stringify(info)))).ids, IDS);
  },
};

const NEURONS = Array.from(IDS, (body, row) => ({
  body,
  names: Object.keys(FIELDS),
  values: Object.values(FIELDS).map((values) => canonicalJson(values[row])),
}));
const TABLES = { neurons: () => [NEURONS] } as unknown as Tables;
const EMPTY = { view: { getMany: (keys: unknown[]) => keys.map(() => undefined) } } as unknown as InstanceVersion;
const WANTED = [
  7,
  2n ** 60n,
  true,
  null,
  "KC ab",
  { a: 2 },
  "exists/0",
  "re/^(KC|MB)[a-z_ ]+\\d{0,2}$",
  "re/(?i)\\pL*.?:",
];
const QUERY_WORDS = [
  "re/",
  "exists/",
  "bodyid",
  "*",
  "+?",
  "|",
  "(?P<n>",
  "(?s)",
  "{1000}",
  "[^",
  "[[:alpha:]]",
  "\\Q",
  "\\x{10FFFF}",
  "\\1",
  "\\b",
];

export const queries: Target = {
  make(dice, damage) {
    const wanted = () => (dice.below(3) ? dice.pick(WANTED) : dice.some(WANTED, dice.below(4)));
    const alternative = () =>
      Object.fromEntries(
        dice.some(["bodyid", ...Object.keys(FIELDS)], 1 + dice.below(2)).map((name) => [name, wanted()]),
      );
    return {
      file: damage.json(
        dice.below(2) ? alternative() : [alternative(), ...several(dice, 2, alternative)],
        QUERY_WORDS,
        1 + dice.below(2),
      ),
    };
  },
  async read({ file }) {
    for await (const found of runQuery(TABLES, EMPTY, parseJson(decodeText(file))))
      assert(found.every((neuron) => NEURONS.includes(neuron)));
  },
};
