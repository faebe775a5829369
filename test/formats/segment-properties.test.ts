import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { decodeSegmentProperties } from "../../src/formats/segment-properties/decode.js";
import { encodeSegmentProperties } from "../../src/formats/segment-properties/encode.js";
import type { PropertyRoles } from "../../src/formats/segment-properties/model.js";
import { tableOf, valuesByName, type Columns } from "../support/properties.js";

function encoded(columns: Columns, roles: PropertyRoles = {}) {
  const { info, notes } = encodeSegmentProperties(tableOf(columns), roles);
  return { ...info.inline, notes, back: () => decodeSegmentProperties(JSON.parse(JSON.stringify(info))) };
}

const CELLS = {
  type: ["KC", "MBON", null],
  class: ["central", "output", "central"],
  side: ["L", "output", null],
  soma: [true, false, null],
  pre: [786, 40, 0],
};

it("writes each role, in the order of the table", () => {
  const { ids, properties, notes } = encoded(CELLS, {
    label: "type",
    description: "side",
    tags: ["class", "soma", "type"],
    tagDescriptions: new Map(Object.entries({ KC: "Kenyon cell", "class:output": "Leaves", absent: "?" })),
    columnDescriptions: new Map([["pre", "Outputs"]]),
  });
  expect(ids).toEqual(["1", "2", "3"]);
  expect(properties).toEqual([
    { id: "type", type: "label", values: ["KC", "MBON", ""] },
    { id: "side", type: "description", values: ["L", "output", ""] },
    { id: "pre", type: "number", data_type: "uint16", description: "Outputs", values: [786, 40, 0] },
    {
      id: "tags",
      type: "tags",
      tags: ["class:central", "class:output", "soma", "type:KC", "type:MBON"],
      tag_descriptions: ["class:central", "Leaves", "soma", "Kenyon cell", "type:MBON"],
      values: [[0, 2, 3], [1, 4], [0]],
    },
  ]);
  expect(notes).toEqual(['there is no tag "absent" to describe']);
});

it.each<[Columns, PropertyRoles, string]>([
  [{ name: ["a"] }, {}, "name label"],
  [{ size: [1] }, {}, "size number"],
  [{ label: [1], description: ["a"], soma: [true] }, {}, "label label, description description, tags tags"],
  [{ label: ["a"], type: ["b"] }, { label: "type" }, "label string, type label"],
  [{ soma: [true], tags: ["a"], class: ["b"] }, { tags: ["class"] }, "soma string, tags string, tags_2 tags"],
  [
    { layer: [1], size: [2] },
    { tags: ["layer"], numbers: ["layer"], strings: ["size"] },
    "layer number, size string, tags tags",
  ],
])("gives %j with %j its roles", (columns, roles, expected) =>
  expect(
    encoded(columns, roles)
      .properties.map(({ id, type }) => `${id} ${type}`)
      .join(", "),
  ).toBe(expected),
);

it.each<[PropertyRoles, string]>([
  [{ label: "kind" }, 'there is no column "kind"'],
  [{ label: "type", strings: ["type"] }, "cannot be both a label and a string"],
  [{ numbers: ["type"] }, "does not hold numbers"],
])("refuses the roles %j", (roles, reason) => expect(() => encoded(CELLS, roles)).toThrow(reason));

it("leaves out empty rows, unless they are wanted", () => {
  const columns = { type: ["a", null, null], soma: [false, false, null], size: [null, null, 0] };
  expect(encoded(columns)).toMatchObject({
    ids: ["1", "3"],
    notes: [expect.stringMatching(/^left out 1 /), expect.anything()],
  });
  expect(encoded(columns, { keepEmpty: true }).ids).toHaveLength(3);
});

describe("numbers", () => {
  it.each([
    [[0, 255], "uint8"],
    [[-128, 127], "int8"],
    [[256, 65535], "uint16"],
    [[-1, 128], "int16"],
    [[0, 2 ** 32 - 1], "uint32"],
    [[-(2 ** 31), 0], "int32"],
    [[0.1, 2 ** 40], "float32"],
  ])("%j are %s", (values, type) =>
    expect(encoded({ n: values })).toMatchObject({ properties: [{ data_type: type, values }], notes: [] }),
  );

  it("have NaN in their gaps, or what the user chooses", () => {
    const columns = { n: [3, null, -Infinity], m: [1, null, 2], name: ["a", "b", "c"] };
    const { properties, notes, back } = encoded(columns);
    expect(properties[0]).toMatchObject({ data_type: "float32", values: [3, "NaN", "-Infinity"] });
    expect(notes[0]).toBe('"n" is missing in 1 of its rows, so it is float32 with NaN there');
    expect(valuesByName(back())).toEqual(columns);
    expect(encoded(columns, { fillGaps: -1 }).properties[1]).toMatchObject({ data_type: "int8", values: [1, -1, 2] });
  });

  it.each([[[25_174_401_809, 1]], [[-1, 2 ** 31 + 1]], [[2 ** 24 + 1, null]], [[1e300, 0.5]]])(
    "keep every digit of %j beside the float",
    (n) => {
      const { properties, notes, back } = encoded({ n }, { keepEmpty: true });
      expect(properties).toMatchObject([
        { id: "n", data_type: "float32" },
        { id: "n_exact", type: "string", values: n.map((value) => `${value ?? ""}`) },
      ]);
      expect(notes.at(-1)).toContain('"n_exact" has every digit');
      expect(valuesByName(back())).toEqual({ n });
    },
  );

  it("are text beyond 53 bits", () =>
    expect(encoded({ n: [2n ** 64n - 1n, 1] }).properties).toEqual([
      { id: "n", type: "string", values: ["18446744073709551615", "1"] },
    ]));
});

describe("tags", () => {
  it.each<[PropertyRoles, string[], number[]]>([
    [{}, ["side:L", "side:output", "soma", "class:central", "class:output"], [1, 4]],
    [{ tagPrefix: "disambiguate" }, ["L", "side:output", "soma", "central", "class:output"], [1, 4]],
    [{ tagPrefix: "none" }, ["L", "output", "soma", "central"], [1]],
    [{ sortTags: true }, ["class:central", "class:output", "side:L", "side:output", "soma"], [1, 3]],
  ])("follow %j", (roles, tags, second) =>
    expect(encoded(CELLS, { ...roles, tags: ["side", "soma", "class"] }).properties.at(-1)).toMatchObject({
      tags,
      values: [expect.anything(), second, expect.anything()],
    }),
  );

  it("can all be searched for", () => {
    const { properties, notes } = encoded({ t: ["#1", "a b", "kc", "KC", "kc_2"] }, { tags: ["t"], tagPrefix: "none" });
    expect(properties).toMatchObject([
      { tags: ["_1", "KC", "a_b", "kc_3", "kc_2"], values: [[0], [2], [3], [1], [4]] },
    ]);
    expect(notes).toEqual([expect.stringContaining('"#1" is "_1"'), expect.stringContaining('"kc" is "kc_3"')]);
  });

  it("come from lists, and from numbers in their order", () => {
    const { properties, back } = encoded({ roi: [["LH", "AL"], ["AL"]], layer: [10, 9] }, { tags: ["roi", "layer"] });
    expect(properties).toMatchObject([
      {
        tags: ["roi:AL", "roi:LH", "layer:9", "layer:10"],
        values: [
          [0, 1, 3],
          [0, 2],
        ],
      },
    ]);
    expect(valuesByName(back())).toEqual({ roi: [["AL", "LH"], ["AL"]], layer: ["10", "9"] });
  });

  it("are no more than Neuroglancer can index", () => {
    const tagsFrom = (count: number) => encoded({ t: upTo(count) }, { tags: ["t"] });
    expect(tagsFrom(2 ** 16).ids).toHaveLength(2 ** 16);
    expect(() => tagsFrom(2 ** 16 + 1)).toThrow("Neuroglancer takes 65,536 tags");
  });
});

describe("the way back", () => {
  it("gives a column with two roles once", () => {
    const table = encoded(CELLS, { label: "type", tags: ["type", "class", "soma"] }).back();
    expect(valuesByName(table)).toEqual({ ...CELLS, soma: [true, false, false] });
    expect(table.roles).toEqual({ label: "type", tags: ["type", "class", "soma"] });
  });

  it.each([
    [{ ids: ["1"], properties: [{ id: "a", type: "label", values: [] }] }, "has 0 values for 1 ids"],
    [{ ids: ["1"], properties: [{ id: "a", type: "tags", tags: [], values: [[0]] }] }, "more than its 0 tags"],
    [{ ids: ["x"], properties: [] }, "an id must be a whole number"],
    [{ ids: [1], properties: [] }, "inline.ids[0]"],
  ])("refuses %j", (inline, reason) =>
    expect(() => decodeSegmentProperties({ "@type": "neuroglancer_segment_properties", inline })).toThrow(reason),
  );
});
