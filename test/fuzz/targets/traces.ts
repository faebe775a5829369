// Skeletons in SWC, and streamlines in TrackVis files.
import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { concatBytes } from "../../../src/formats/bytes.js";
import { gzip } from "../../../src/formats/gzip.js";
import { plainSwc } from "../../../src/formats/sisf/traces.js";
import { encodeSkeleton, measure } from "../../../src/formats/skeletons/skeleton.js";
import { decodeSwc } from "../../../src/formats/skeletons/swc.js";
import { lineSchema, linesOf } from "../../../src/formats/streamlines/lines.js";
import {
  decodeHeader,
  encodeHeader,
  HEADER_BYTES,
  headerFor,
  valuesIn,
} from "../../../src/formats/streamlines/trk-header.js";
import { decodeBatch, encodeStreamlines, readTrk } from "../../../src/formats/streamlines/trk.js";
import { randomTracts, trkOf } from "../../support/streamlines.js";
import { pool, surely, type Target } from "../target.js";

const SWC_WORDS = [
  "#",
  '#${"mutation id": 7}',
  "sep=;",
  "x,y,z",
  "|",
  "\t",
  "\x1a",
  "NA",
  "1,234",
  "1,5",
  "1E+3",
  "2",
  "3",
];

export const swc: Target = {
  make(dice, damage) {
    const [separator, end] = [dice.pick([" ", " ", "\t", ",", ";"]), dice.pick(["\n", "\r\n"])];
    const number = () => (dice.below(20_000) - 500) / 8;
    const lines = Array.from({ length: 1 + dice.below(20) }, (_, node) =>
      [node + 1, dice.below(8), number(), number(), number(), 1.5, dice.below(node + 1) || -1].join(separator),
    );
    const text = damage.text(
      ["# a neuron", ...dice.some(lines, lines.length), ""].join(end),
      SWC_WORDS,
      1 + dice.below(2),
    );
    return { file: damage.bytes(Buffer.from(text, dice.below(10) ? "utf8" : "utf16le"), 6) };
  },
  read({ file }) {
    const skeleton = decodeSwc(file);
    surely(() => {
      const { roots, cable } = measure(skeleton);
      assert(roots > 0 && Number.isFinite(cable));
      const again = decodeSwc(Buffer.from(plainSwc(file)));
      assert.deepEqual([measure(again), again.parents], [measure(skeleton), skeleton.parents]);
      assert.equal(encodeSkeleton(skeleton).length, 8 + 24 * again.parents.length - 8 * roots);
    });
  },
};

const anyTrk = pool(60, (dice) =>
  trkOf(randomTracts(dice, dice.below(6), { mostPoints: 8 }), {
    bigEndian: dice.below(3) === 0,
    count: dice.pick([0, undefined]),
    version: dice.pick([1, 2, 2, 2]),
    order: dice.pick(["RAS", "LPS", "SAL", ""]),
    voxel: dice.pick([undefined, [2, 0.5, 3]]),
    matrix: dice.pick([undefined, [0, 2, 0.1, 7, -1, 0, 0, 8, 0, 0.2, 3, 9, 0, 0, 0, 1]]),
    scalars: ["fa"],
    properties: dice.pick([[], ["length"], ["rgb\x003"]]),
  }),
);
/** Where the header's fields begin and end. Most of it is padding, which is not worth damaging. */
const TRK_PARTS = [0, 24, 36, 58, 238, 260, 440, 504, 948, 952, 988, 1000];

export const trk: Target = {
  make(dice, damage) {
    const whole = anyTrk(dice);
    const parts = TRK_PARTS.map((from, at) => {
      const part = whole.subarray(from, TRK_PARTS[at + 1]);
      if (from === HEADER_BYTES) return damage.bytes(part, 3);
      return at % 2 ? part : Buffer.concat([damage.bytes(part, 6)], part.length);
    });
    return { file: damage.bytes(dice.below(8) ? concatBytes(parts) : gzip(concatBytes(parts)), 8) };
  },
  async read({ file }) {
    for await (const batch of readTrk(Readable.from([file]))) {
      const { tracts, totals } = decodeBatch(batch);
      surely(() => {
        const [lines, schema] = [linesOf(tracts), lineSchema(batch.header)];
        assert(lines.ids.length === totals.segments && lines.geometry.every(Number.isFinite));
        assert.equal(new Set(schema.properties.map(({ id }) => id)).size, lines.properties.length);
        const header = decodeHeader(encodeHeader(headerFor(batch.header, batch.count)));
        assert.deepEqual(header.reference, batch.header.reference);
        for (const kind of ["scalars", "properties"] as const)
          assert.equal(valuesIn(header[kind]), valuesIn(batch.header[kind]));
        assert.equal(encodeStreamlines(header, tracts).length, batch.words.byteLength);
      });
    }
  },
};
