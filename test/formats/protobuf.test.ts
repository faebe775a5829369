// The server's own protobuf codecs, held against protobufjs and the definitions in proto/.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InvalidInputError } from "../../src/errors.js";
import * as Row from "../../src/formats/labels/count-rows.js";
import {
  decodeLabelIndex,
  decodeLabelIndices,
  encodeCompressedIndices,
  encodeLabelIndex,
  encodeLabelIndices,
  NO_EDIT,
} from "../../src/formats/labels/label-index.js";
import { decodeMappingOps } from "../../src/formats/labels/mapping-ops.js";
import {
  blocksOfPages,
  decodeIndexHead,
  decodeIndexPage,
  encodeIndexHead,
  encodeIndexPage,
  encodeLastEdit,
  sizeInIndexHead,
  supervoxelsOfPages,
} from "../../src/formats/stored/index-page.js";
import { label } from "../support/arbitraries.js";
import { DVID } from "../support/dvid-bytes.js";
import {
  countsIn,
  decodeMessage,
  encodeMessage,
  hex,
  indexMessage,
  mappingOps,
  unlz4,
  type IndexMessage,
} from "../support/wire.js";

const side = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.integer({ min: 1 - 2 ** 20, max: 2 ** 20 - 1 }));
const counts = fc.dictionary(
  fc.tuple(side, side, side).map(String),
  fc.dictionary(label.map(String), fc.integer({ min: 1, max: 2 ** 32 - 1 }), { minKeys: 1, noNullPrototype: true }),
  { noNullPrototype: true },
);

describe("a label index", () => {
  it("reads what DVID wrote, and writes the same", () => {
    const index = decodeLabelIndex(DVID.indexOf300);
    expect(index).toEqual({ label: 300n, lastEdit: NO_EDIT, rows: Int32Array.of(300, 0, 1, 0, 2, 2048, 0, 0) });
    expect(encodeLabelIndex(index)).toEqual(DVID.indexOf300);
  });

  it("keeps every count, block and field", () => {
    fc.assert(
      fc.property(label, counts, label, fc.string({ unit: "grapheme" }), (body, blocks, mutationId, user) => {
        const edit = { lastMutid: String(mutationId), lastModTime: "t", lastModUser: user, lastModApp: "a" };
        const sent = encodeMessage("LabelIndices", { indices: [{ ...indexMessage(body, blocks), ...edit }] });
        const returned = encodeLabelIndices([...decodeLabelIndices(sent)]);
        const [index] = decodeMessage<{ indices: IndexMessage[] }>("LabelIndices", returned).indices;
        expect(index).toMatchObject({ label: String(body), ...edit });
        expect(countsIn(index)).toEqual(blocks);
      }),
    );
  });

  it("is compressed behind its length and label, or has only those if it is empty", () => {
    const bytes = encodeCompressedIndices([
      decodeLabelIndex(DVID.indexOf300),
      { label: 5n, lastEdit: NO_EDIT, rows: Row.NO_ROWS },
    ]);
    const end = 16 + Number(bytes.readBigUInt64LE());
    expect(bytes.subarray(8, 21)).toEqual(hex("2c01000000000000 80 17000000"));
    expect(unlz4(bytes.subarray(21, end), 23)).toEqual(DVID.indexOf300);
    expect(bytes.subarray(end)).toEqual(hex("0000000000000000 0500000000000000"));
  });

  it("passes over fields that a later DVID might add", () => {
    expect(decodeLabelIndex(Buffer.concat([DVID.indexOf300, hex("7801 7a0100")])).label).toBe(300n);
  });

  it("gives nothing but a refusal for any bytes", () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 6 }), fc.nat(22), (noise, at) => {
        const bytes = Buffer.concat([DVID.indexOf300.subarray(0, at), noise, DVID.indexOf300.subarray(at + 1)]);
        for (const decode of [decodeLabelIndex, (all: Uint8Array) => [...decodeLabelIndices(all)], decodeMappingOps])
          try {
            decode(bytes);
          } catch (error) {
            expect(error).toBeInstanceOf(InvalidInputError);
          }
      }),
      { numRuns: 2000 },
    );
  });
});

describe("mappings", () => {
  it("reads supervoxels that are packed or not, before or after their body", () => {
    expect([...decodeMappingOps(hex("0a06 1009 1a020102  0a06 1803 1804 1008"))]).toEqual([
      1n,
      9n,
      2n,
      9n,
      3n,
      8n,
      4n,
      8n,
    ]);
  });

  it("reads what protobufjs writes", () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(label, fc.array(label))), (bodies) => {
        const pairs = bodies.flatMap(([body, supervoxels]) => supervoxels.flatMap((supervoxel) => [supervoxel, body]));
        expect([...decodeMappingOps(mappingOps(bodies))]).toEqual(pairs);
      }),
    );
  });

  it("lets the background map only to itself", () => {
    expect(decodeMappingOps(mappingOps([[0, [0]]]))).toHaveLength(0);
    expect(() => decodeMappingOps(mappingOps([[5, [0]]]))).toThrow(/background/);
  });
});

describe("a stored index", () => {
  const large = [{ supervoxel: 2n ** 64n - 1n, size: 2 ** 40, movedBy: 1_000_000_007, movedFrom: 3n, surfaceFloor: 9 }];

  it("has the fields of proto/stored.proto", () => {
    const rows = Int32Array.of(5, 0, 1, 2, -3, 10, 77, 0, 5, 0, 2, 2, -3, 11, 77, 0);
    const lastEdit = { mutationId: 77n, time: "t", user: "u", app: "a" };
    const onlyPage = encodeIndexPage({ rows, large });
    const head = { size: 21, rows: 3, vacatedRows: 1, pageCount: 1, surfaceFloor: 4, lastEdit, onlyPage };
    const encode = (lastEdit = head.lastEdit) =>
      encodeIndexHead(head, head.pageCount, head.surfaceFloor, lastEdit, head.onlyPage);
    expect(decodeIndexHead(encode())).toEqual(head);
    expect(sizeInIndexHead(encode())).toBe(21);
    expect(decodeIndexHead(Buffer.concat([encode(NO_EDIT), encodeLastEdit(head.lastEdit)]))).toEqual(head);
    expect(decodeMessage("IndexHead", encode())).toEqual({
      ...{ size: "21", rows: "3", vacatedRows: "1", pageCount: 1, surfaceFloor: "4" },
      ...{ lastMutid: "77", lastModTime: "t", lastModUser: "u", lastModApp: "a" },
      onlyPage: {
        ...{
          supervoxels: ["5"],
          rowCounts: [2],
          blocks: [1, 2, -3, 1, 0, 0],
          voxels: [10, 11],
          surfaceRuns: ["2", "77"],
        },
        large: [
          {
            supervoxel: "18446744073709551615",
            size: String(2 ** 40),
            movedBy: "1000000007",
            movedFrom: "3",
            surfaceFloor: "9",
          },
        ],
      },
    });
  });

  it("lists supervoxels and blocks from its pages, without those of vacated rows", () => {
    const page = (rows: number[][], large = []) => encodeIndexPage({ rows: Int32Array.from(rows.flat()), large });
    const row = (supervoxel: number, block: number[], voxels: number) => [supervoxel, 0, ...block, voxels, 0, 0];
    const pages = [
      page([row(5, [1, 2, -3], 256), row(5, [2, 2, -3], 1), row(6, [1, 2, -3], 262144)]),
      page([row(7, [9, 9, 9], 0), row(8, [-1, 0, -4], 3), row(8, [8, 8, 8], 0)]),
      page([], large),
    ];
    expect([...supervoxelsOfPages(pages)]).toEqual([5n, 6n, 8n, 2n ** 64n - 1n]);
    expect([...blocksOfPages(pages, 0)]).toEqual([-1, 0, -4, 1, 2, -3, 2, 2, -3]);
    expect([...blocksOfPages(pages, 2)]).toEqual([-1, 0, -1, 0, 0, -1]);
  });

  it("keeps its rows", () => {
    fc.assert(
      fc.property(counts, fc.maxSafeNat(), (blocks, surface) => {
        const rows = Row.withSurface(
          decodeLabelIndex(encodeMessage("LabelIndex", indexMessage(1, blocks))).rows,
          surface,
        );
        expect(decodeIndexPage(encodeIndexPage({ rows, large }))).toEqual({ rows, large });
      }),
    );
  });
});
