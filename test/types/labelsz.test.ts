import { beforeAll, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { TestServer } from "../support/server.js";
import { emptyLabelmap, put, withSlabs } from "../support/slabs.js";
import { following, ranksIn, site, withSynapses, xsIn } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";

let server: TestServer;
let rowsScanned = 0;
beforeAll(async () => {
  server = await TestServer.start({
    wrap({ main, packs }) {
      const scan: typeof main.scan = async function* (range) {
        for await (const batch of main.scan(range)) yield ((rowsScanned += batch.length), batch);
      };
      return { main: Object.assign(Object.create(main) as typeof main, { scan }), packs };
    },
  });
});

it("counts each kind, and all synapses, in DVID's forms", async () => {
  const { points, counts } = await withSynapses(await withSlabs(server));
  await points.post("elements", [
    ...["PreSyn", "PreSyn", "PostSyn", "Gap", "Note", "Unknown"].map((kind, x) => site(x, kind)),
    site(99),
  ]);
  expect(await counts.text("count/1/AllSyn")).toBe('{"Label":1,"AllSyn":4}');
  expect(await counts.text("counts/PreSyn", [2n ** 64n - 1n, 1, 0])).toBe(
    '[{"Label":18446744073709551615,"PreSyn":0},{"Label":1,"PreSyn":2},{"Label":0,"PreSyn":0}]',
  );
  await points.post("elements", [site(0, "Note")]);
  expect([await counts.text("top/5/Note"), await counts.text("top/5/Voxels")]).toEqual([
    '[{"Label":1,"Size":2}]',
    "[]",
  ]);
  expect(await counts.refusal("GET", "count/1/Size")).toMatch(/index type must be one of/);
  expect(await counts.refusal("POST", "sync?replace=true", { sync: "segmentation" })).toMatch(
    /"segmentation" is a labelmap/,
  );
});

it("ranks and pages bodies without reading them all", async () => {
  const labelmap = await emptyLabelmap(server, { MaxDownresLevel: 0, IndexedLabels: false });
  // Each line along x is a body.
  await put(
    labelmap,
    Voxels.painted([0, 0, 0], [48, 64, 48], (_, y, z) => 1 + y + 64 * z),
  );
  const { points, counts } = await withSynapses(labelmap);
  const sizes = upTo(3000).map((line) => [line + 1, line < 60 ? 10 + ((line * 7) % 37) : 1]);
  await points.post(
    "elements",
    sizes.flatMap(([body, size]) =>
      upTo(size).map((x) => ({ Pos: [x, (body - 1) & 63, (body - 1) >> 6], Kind: "Gap" })),
    ),
  );
  const ranked = sizes.toSorted((a, b) => b[1] - a[1]);
  expect(await ranksIn(counts, "threshold/0/Gap")).toEqual(ranked);
  expect(await ranksIn(counts, "threshold/1/Gap?offset=1500&n=700")).toEqual(ranked.slice(1500, 2200));
  expect(await ranksIn(counts, "threshold/34/Gap?offset=3")).toEqual(ranked.filter(([, size]) => size >= 34).slice(3));
  rowsScanned = 0;
  expect(await ranksIn(counts, "top/9/AllSyn")).toEqual(ranked.slice(0, 9));
  expect(rowsScanned).toBeLessThanOrEqual(1000);
});

it("counts within its region, and again after a reload", async () => {
  const { labelmap, points } = await withSynapses(await withSlabs(server));
  const region = await labelmap.node.create("roi", "region");
  await region.post("roi", [[0, 0, 1, 1]]);
  await points.post("elements", [site(1), site(33)]);
  const ROI = `region,${labelmap.node.uuid}`;
  const counts = await following(points, "labelsz", "inside", { ROI });
  await points.post("elements", [site(31), site(32), site(41)]);
  await labelmap.post("merge", [1, 5]);
  expect([await ranksIn(counts), await xsIn(points, "roi/region")]).toEqual([
    [
      [1, 2],
      [6, 1],
    ],
    [32, 33, 41],
  ]);
  expect((await counts.get("info")).Extended).toEqual({ StaticROI: ROI });

  await region.post("roi", [[0, 0, 0, 0]]);
  await counts.post("reload");
  expect([await ranksIn(counts), await xsIn(points, `roi/${ROI}`)]).toEqual([
    [
      [1, 1],
      [4, 1],
    ],
    [1, 31],
  ]);
  await expect(following(points, "labelsz", "lost", { ROI: `none,${labelmap.node.uuid}` })).rejects.toThrow(/"none"/);
  await expect(following(points, "labelsz", "unnamed", { ROI: "region" })).rejects.toThrow(/ROI must be NAME,UUID/);
});
