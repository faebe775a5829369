import { gunzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import type { PropertiesInfo } from "../../src/formats/segment-properties/model.js";
import { LIMITS } from "../../src/limits.js";
import { Workers } from "../../src/voxels/workers.js";
import type { Instance } from "../support/api.js";
import { layerOf, watch } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { following, site, withSynapses } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";

const server = await TestServer.start();
const HUGE = 2n ** 64n - 2n;
const INFO = "segment_properties/info";
const NEURONS = [
  { bodyid: 1, type: "KC", class: "central", status: "Traced", soma: true, depth: 2.5 },
  { bodyid: 2, instance: "DN p29", class: "descending", depth: 4, rois: ["AL", "MB"] },
  { bodyid: HUGE, type: "PN", class: "central", soma: false, size: "large" },
  { bodyid: 77, type: "no such body" },
];

/** Bodies of 1, 2, 3 and 10 planes of 256 voxels. */
async function labelled(settings = {}): Promise<Instance> {
  const labelmap = await server.create("labelmap", { BlockSize: 16, ...settings });
  const voxels = Voxels.painted([0, 0, 0], [16, 16, 16], (x) => (x < 1 ? 1 : x < 3 ? 2 : x < 6 ? HUGE : 4));
  await labelmap.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
  return labelmap;
}

async function annotate(labelmap: Instance, name = "data_annotations", neurons: { bodyid: unknown }[] = NEURONS) {
  const table = await labelmap.node.create("neuronjson", name);
  for (const neuron of neurons) await table.post(`key/${String(neuron.bodyid)}?u=ada`, neuron);
  return table;
}

/** Spelled as Neuroglancer spells it. */
const pathFor = (choices: string) =>
  `segment_properties/${choices && `${encodeURI(choices).replaceAll(/[?#]/g, encodeURIComponent)}/`}info`;

/** The values of each property, with a body's tags as one text. */
async function tableOf(labelmap: Instance, choices = "", version?: string): Promise<Record<string, unknown[]>> {
  const { ids, properties } = (await layerOf(labelmap, version).get<PropertiesInfo>(pathFor(choices))).inline;
  const columns = properties.map((property) => [
    property.id,
    property.type === "tags"
      ? property.values.map((own) => own.map((at) => property.tags[at]).join(" "))
      : property.values,
  ]);
  return { ids, ...Object.fromEntries(columns) } as Record<string, unknown[]>;
}

async function withLimits(limits: Partial<Record<keyof typeof LIMITS, number>>, work: () => Promise<void>) {
  const usual = { ...LIMITS };
  Object.assign(LIMITS, limits);
  await work().finally(() => Object.assign(LIMITS, usual));
}

it("needs no setting to list sizes, synapses and fields, with a label and tags", async () => {
  const labelmap = await labelled();
  expect(await tableOf(labelmap)).toEqual({ ids: ["1", "2", "4", String(HUGE)], size: [256, 512, 2560, 768] });
  await annotate(labelmap);
  await (
    await withSynapses(labelmap)
  ).points.post("elements", [site(1), site(2), site(9, "PostSyn"), site(10, "Note")]);
  expect(await tableOf(labelmap)).toEqual({
    ids: ["1", "2", "4", String(HUGE)],
    label: ["KC", "DN p29", "", "PN"],
    size: [256, 512, 2560, 768],
    PreSyn: [0, 2, 0, 0],
    PostSyn: [0, 0, 1, 0],
    class: ["central", "descending", "", "central"],
    depth: [2.5, 4, "NaN", "NaN"],
    instance: ["", "DN p29", "", ""],
    rois: ["", '["AL","MB"]', "", ""],
    size_2: ["", "", "", "large"],
    status: ["Traced", "", "", ""],
    type: ["KC", "", "", "PN"],
    tags: ["class:central soma status:Traced", "class:descending", "", "class:central"],
  });
});

it("follows each edit, keeps the past, and is made only when its sources change", async () => {
  const labelmap = await labelled();
  const [table, { points }] = [await annotate(labelmap), await withSynapses(labelmap)];
  const notes = await labelmap.node.create("keyvalue", "notes");
  await points.post("elements", [site(0), site(1)]);
  const [before, pinned] = [await tableOf(labelmap), `${labelmap.node.uuid}@${await labelmap.node.mutationId()}`];
  const status = await watch(layerOf(labelmap), INFO);
  const jobs = vi.spyOn(Workers.prototype, "run");
  await notes.post("key/a", "text");
  expect(await status()).toBe(304);
  const zipped = await layerOf(labelmap).send("GET", INFO, undefined, { "Accept-Encoding": "gzip" });
  expect(gunzipSync(zipped.bytes).toString()).toBe(await layerOf(labelmap).text(INFO));
  expect(jobs).not.toHaveBeenCalled();
  jobs.mockRestore();

  for (const edit of [
    () => labelmap.post("merge", [1, 2]),
    () => table.post("key/4?u=ada", { bodyid: 4, type: "new" }),
    () => points.post("elements", [site(9)]),
    () => labelmap.post("info", { SegmentTags: "type" }),
  ]) {
    await edit();
    expect([await status(), await status()]).toEqual([200, 304]);
  }
  expect(await tableOf(labelmap)).toMatchObject({
    label: ["KC", "new", "PN"],
    size: [768, 2560, 768],
    PreSyn: [2, 1, 0],
  });
  expect(await tableOf(labelmap, "", pinned)).toEqual(before);

  const child = await labelmap.child();
  await child.post("merge", [1, 4]);
  expect([(await tableOf(child)).size, (await tableOf(labelmap)).size]).toEqual([
    [3328, 768],
    [768, 2560, 768],
  ]);
});

it("counts the points of an annotation that has no labelsz, up to a limit", async () => {
  const labelmap = await labelled();
  await (await following(labelmap, "annotation", "bookmarks")).post("elements", [site(0)]);
  const many = Array.from({ length: 40 }, (_, at) => ({ Pos: [9, at % 16, at >> 4], Kind: "PostSyn" }));
  await (await following(labelmap, "annotation", "synapses")).post("elements", [site(1), ...many]);
  expect(await tableOf(labelmap)).toMatchObject({ PreSyn: [0, 1, 0, 0], PostSyn: [0, 0, 40, 0] });
  await withLimits({ pointsCounted: 40 }, async () =>
    expect(await tableOf(labelmap, "_all")).not.toHaveProperty("PreSyn"),
  );
  await labelmap.post("info", { SegmentSynapses: "bookmarks" });
  expect((await tableOf(labelmap)).PreSyn).toEqual([1, 0, 0, 0]);
});

it("takes its sources, label and tags from settings, and survives those that do not fit the data", async () => {
  const labelmap = await labelled({ SegmentLabel: "{type} [{class}]", SegmentTags: ["rois", "absent"] });
  await annotate(labelmap, "cells");
  expect(await tableOf(labelmap)).toMatchObject({
    label: ["KC [central]", "[descending]", "", "PN [central]"],
    tags: ["", "rois:AL rois:MB", "", ""],
  });
  await annotate(labelmap, "other", [{ bodyid: 4, name: "glia" } as never]);
  expect(await tableOf(labelmap)).not.toHaveProperty("label");
  await labelmap.post("info", { SegmentAnnotations: "other", SegmentLabel: "name * 2", SegmentTags: "default" });
  expect((await tableOf(labelmap)).label).toEqual(["", "", "glia", ""]);
  const { Extended } = await labelmap.get<{ Extended: object }>("info");
  expect(Object.keys(Extended).filter((name) => name.startsWith("Segment"))).toEqual([
    "SegmentAnnotations",
    "SegmentLabel",
  ]);
  expect(await labelmap.refusal("POST", "info", { SegmentLabel: "{type" })).toMatch(/SegmentLabel: the braces/);
  expect(await labelmap.refusal("POST", "info", { LargestSegments: -1 })).toMatch(/from 0 to 250000/);
});

it("lists the annotated and the largest bodies, and the fields that fit, up to the limits", async () => {
  const labelmap = await labelled({ LargestSegments: 1 });
  expect((await tableOf(labelmap)).ids).toEqual(["4"]);
  await annotate(labelmap);
  await withLimits({ annotatedSegments: 2, propertyFields: 3 }, async () =>
    expect(await tableOf(labelmap)).toEqual({
      ids: ["2", "4", String(HUGE)],
      label: ["DN p29", "", "PN"],
      size: [512, 2560, 768],
      class: ["descending", "", "central"],
      instance: ["DN p29", "", ""],
      type: ["", "", "PN"],
      tags: ["class:descending", "", "class:central"],
    }),
  );
});

it("lists nothing for an empty instance, and the annotated bodies for one without indices", async () => {
  expect((await tableOf(await server.create("labelmap"))).ids).toEqual([]);
  const unindexed = await labelled({ IndexedLabels: false });
  await annotate(unindexed);
  expect((await tableOf(unindexed, "type")).label).toEqual(["KC", "DN p29", "no such body", "PN"]);
});

describe("a URL", async () => {
  const labelmap = await labelled();
  await annotate(labelmap);

  it.each([
    ["type,size", "label type size"],
    ["class;tags=", "label class"],
    ["status,soma", "label status tags"],
    ["_default;tags=", "label size class depth instance rois size_2 soma status type"],
    ["_all_tags", "label tags"],
    ["size,_default_tags", "label size tags"],
    ["type_user", "label type_user"],
    ["size;description={class};half=size/2;tag:cell=type", "label description size half tags"],
  ])("chooses %s", async (choices, names) => {
    expect(Object.keys(await tableOf(labelmap, choices)).join(" ")).toBe(`ids ${names}`);
  });

  it("makes labels, columns and tags", async () => {
    const choices =
      "size;planes=size/256;label={type} ({class}) #{planes:.1f}?;tags=type;big=planes>2;tag:c=upper(status)";
    expect(await tableOf(labelmap, choices)).toMatchObject({
      planes: [1, 2, 10, 3],
      label: ["KC (central) #1.0?", "(descending) #2.0?", "() #10.0?", "PN (central) #3.0?"],
      tags: ["type:KC c:TRACED", "", "big", "type:PN big"],
    });
  });

  it.each([
    ["1 + 2 * 3 ** 2 - -size % 300", [-25, -69, -121, -113]],
    ["-2 ** 2 + round(depth / 3, 1)", [-3.2, -2.7, "NaN", "NaN"]],
    ["size / (size - 256)", ["NaN", 2, 2560 / 2304, 1.5]],
    ["where(256 < size <= 768, 1, 0)", [0, 1, 0, 1]],
    ["where(depth < 3 or type == '', 1, 0)", [1, 1, 1, 0]],
    [`where(bodyid == ${HUGE} or bodyid > ${HUGE}, 1, 0) + where(bodyid < ${HUGE + 1n}, 2, 0)`, [2, 2, 2, 3]],
    ['where(type in ("KC", "PN") & ~soma, 1, 0)', [0, 0, 0, 1]],
    ["where('MB' in rois or 'cent' not in `class`, len(rois), -1)", [-1, 2, 0, -1]],
    ["first(instance, lower(type) + '_' + status)", ["kc_Traced", "DN p29", "_", "pn_"]],
  ])("works out %s", async (expression, values) => {
    expect((await tableOf(labelmap, `x=${expression}`)).x).toEqual(values);
  });

  it.each([
    ["typo", /no column "typo"; there are size, class/],
    ["x=constructor", /"x": there is no column "constructor"/],
    ["x=process.exit(1)", /expected an operator, and found "."/],
    ["x=eval('1')", /no function "eval"/],
    ["x=sqrt(1, 2)", /sqrt is given 2 values, and takes 1/],
    ["x=(size", /expected "\)", and found the end/],
    ["x='abc", /expected a closed quotation/],
    ["x=size and", /expected a value, and found the end/],
    ["x=type * 2", /"x": "KC" is not a number/],
    ["label={}", /expected a value/],
    ["size>=3", /must be NAME=FORMULA/],
    [`x=${"(".repeat(60)}`, /levels of nesting/],
    [`x=${"1+".repeat(1000)}1`, /too many characters/],
    [`a={class};${`a=${"{a}".repeat(20)};`.repeat(10)}`, /more than 50,000,000 steps/],
    ["x=1;".repeat(21), /too many derived columns/],
  ])("refuses %#", async (choices, reason) => {
    expect(await layerOf(labelmap).refusal("GET", pathFor(choices))).toMatch(reason);
  });

  it("gives the reason in the status line, where Neuroglancer shows it", async () => {
    const { statusText } = await fetch(`${server.url}${layerOf(labelmap).path}/${pathFor("größe\r\nX: y")}`);
    expect(statusText).toMatch(/^there is no column "gr\?\?e\\r\\nX: y"/);
    expect(server.errors).toEqual([]);
  });
});
