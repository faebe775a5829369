// A repair as a mutation: beside edits, interrupted, in the log, and across versions.
import { beforeAll, describe, expect, it } from "vitest";
import { COUNTER_KEY, INDEX_HEADS, MAX_LABELS, rankKey, RANKS } from "../../src/datatypes/labelmap/keys.js";
import { Model } from "../histories/model.js";
import { fill, STEPS, type World } from "../histories/steps.js";
import { Node, type Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { BLOCK, emptyLabelmap, put, slabs, withSlabs } from "../support/slabs.js";
import { ranksIn, site, withSynapses } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { blockStream, decodeMessage, encodeMessage, indexMessage, mappingOps, type Counts } from "../support/wire.js";
import { check, clientOf, expectClean, Plot } from "./planting.js";

let plot: Plot;
beforeAll(async () => void (plot = await Plot.start()));

const postIndex = (labelmap: Instance, body: bigint | number, counts: Counts) =>
  labelmap.post(`index/${body}`, encodeMessage("LabelIndex", indexMessage(body, counts)));

/** Runs `work` once, when the next check has taken its moment and is about to scan these keys. */
function during(prefix: string, work: () => Promise<unknown>): void {
  plot.beforeScan = (from) => {
    if (from !== prefix) return;
    plot.beforeScan = undefined;
    return work();
  };
}

async function newWorld(seed: number): Promise<World> {
  const world = {
    labelmap: await emptyLabelmap(plot.server),
    model: new Model(),
    dice: new Dice(seed),
    handedOut: new Set<bigint>(),
  };
  await withSynapses(world.labelmap);
  await STEPS.postPoints(world);
  await fill(world);
  for (const kind of ["merge", "merge", "splitSupervoxel"] as const) await STEPS[kind](world);
  return world;
}

describe("a bulk ingest", () => {
  it("is finished by a repair, as is a raised MaxDownresLevel", async () => {
    const [labelmap, model, dice] = [
      await emptyLabelmap(plot.server, { MaxDownresLevel: "1" }),
      new Model(),
      new Dice(SEED),
    ];
    await withSynapses(labelmap);
    model.voxels.paste(Voxels.random(model.voxels.origin, model.voxels.size, [0n, 1n, 2n, 3n, 4n, 2n ** 63n], dice));
    await labelmap.post("ingest-supervoxels", blockStream(model.voxels, BLOCK));
    await labelmap.post("mappings", mappingOps([[77, [1, 2]]]));
    model.assign([1n, 2n], 77n);
    expect(new Set((await check(labelmap, "repair")).sorts)).toEqual(
      new Set(["missing lower scale", "missing extents", "missing index"]),
    );
    await labelmap.post("info", { MaxDownresLevel: "2" });
    expect(new Set((await check(labelmap, "repair")).differences.map(({ Scale }) => Scale))).toEqual(new Set([2]));
    await model.check(labelmap, "after the repair");
    expect(await labelmap.get("info")).toMatchObject({
      Extents: { MinPoint: [-32, -16, -16], MaxPoint: [15, 15, 15] },
    });
  });

  it("is a series of whole commits, which can be cut off and taken up again", async () => {
    const labelmap = await emptyLabelmap(plot.server);
    await labelmap.post(
      "ingest-supervoxels",
      blockStream(
        Voxels.painted([0, 0, 0], BLOCK, (x, y, z) => 1 + x + 16 * y + 256 * z),
        BLOCK,
      ),
    );
    const bodies = async () => (await labelmap.bytes("listlabels")).length / 8;
    let writes = 0;
    plot.beforeWrite = () => {
      if (++writes === 3) throw new Error("the plug is pulled");
    };
    await expect(check(labelmap, "repair")).rejects.toThrow("the plug is pulled");
    plot.beforeWrite = undefined;
    plot.server.errors.splice(0);
    const built = await bodies();
    expect(built).toBeGreaterThan(0);
    const rest = await check(labelmap, "repair");
    expect(rest.sorts).toEqual(Array(4096 - built).fill("missing index"));
    expect(await bodies()).toBe(4096);
    await expectClean(labelmap);
  });
});

describe("beside edits", () => {
  it.each([SEED, SEED + 1, SEED + 2, SEED + 3])(
    "history %i is mended in one round, whatever is edited meanwhile",
    async (seed) => {
      const world = await newWorld(seed);
      const { labelmap, model, dice } = world;
      // Every count is wrong, and every block is listed, so that edits do what the model expects of them.
      for (const [body, counts] of model.indices()) {
        for (const block of Object.values(counts)) for (const supervoxel of Object.keys(block)) block[supervoxel] += 1;
        await postIndex(labelmap, body, counts);
      }
      const blot = Voxels.painted([-16, -16, -16], [32, 32, 32], () => 5);
      for (const scale of [1, 2]) await labelmap.post(`blocks?scale=${scale}`, blockStream(blot, BLOCK));
      const { Found } = await check(labelmap);
      during(INDEX_HEADS, async () => {
        for (const kind of dice.some(
          ["merge", "cleave", "renumber", "blocks", "raw", "splitSupervoxel", "split"] as const,
          5,
        ))
          await STEPS[kind](world);
      });
      expect(await check(labelmap, "repair")).toMatchObject({
        Found,
        Remaining: 0,
        MutationID: await labelmap.node.mutationId(),
      });
      await model.check(labelmap, "after the repair");
    },
  );

  it("keeps a block that was added meanwhile, and drops one that was erased", async () => {
    const labelmap = await withSlabs(plot.server);
    await postIndex(labelmap, 3, {});
    await postIndex(labelmap, 5, {});
    during(INDEX_HEADS, async () => {
      await put(
        labelmap,
        Voxels.painted([64, 0, 0], BLOCK, () => 3),
      );
      await put(
        labelmap,
        Voxels.painted([32, 0, 0], BLOCK, () => 0),
      );
    });
    expect(await check(labelmap, "repair")).toMatchObject({ Found: 2, Commits: 1 });
    expect(await labelmap.get("sizes", [3, 5])).toEqual([2048 + 4096, 0]);
  });

  it("checks again if an edit has spread the fault", async () => {
    const labelmap = await withSlabs(plot.server);
    await postIndex(labelmap, 3, { "1,0,0": { 3: 2048, 4: 9 } });
    during(INDEX_HEADS, () => labelmap.post("merge", [1, 3]));
    expect(await check(labelmap, "repair")).toMatchObject({ Commits: 2, Remaining: 0 });
    await expectClean(labelmap);
  });

  it("a check sees one moment", async () => {
    const world = await newWorld(SEED);
    const MutationID = await world.labelmap.node.mutationId();
    during(INDEX_HEADS, async () => {
      for (const step of Object.values(STEPS)) await step(world);
      await postIndex(world.labelmap, 99, { "0,0,0": { 99: 1 } });
    });
    expect(await check(world.labelmap)).toMatchObject({ Found: 0, MutationID });
    expect((await check(world.labelmap)).sorts).toEqual(["extra index"]);
  });
});

it("stops when its client leaves, and takes only so many at once", async () => {
  const labelmap = await withSlabs(plot.server);
  const handlers = async () => (await plot.server.api.get("api/load"))["handlers active"];
  const [idle, leaving, scans] = [await handlers(), new AbortController(), [] as string[]];
  let release = () => {};
  const held = new Promise<void>((resolve) => (release = resolve));
  plot.beforeScan = (from) => (scans.push(from), from === INDEX_HEADS && held);
  const checks = [1, 2, 3, 4].map(() => check(labelmap, "verify", "", { signal: leaving.signal }));
  await expect.poll(() => scans.filter((from) => from === INDEX_HEADS).length, { timeout: 60_000 }).toBe(4);
  expect(await labelmap.refusal("GET", "verify", undefined, 503)).toContain("4 checks");
  leaving.abort();
  expect((await Promise.allSettled(checks)).map(({ status }) => status)).toEqual(Array(4).fill("rejected"));
  await expect.poll(() => plot.server.api.text("metrics"), { timeout: 60_000 }).toMatch(/_streams 0/);
  release();
  await expect.poll(handlers, { timeout: 60_000 }).toBe(idle);
  plot.beforeScan = undefined;
  expect(scans).not.toContain(RANKS);
  expect(plot.server.errors).toEqual([]);
});

describe("in the repo's history", () => {
  it("is logged, renews surfaces and meshes, and stands in the way of no undo and no synced count", async () => {
    const labelmap = await withSlabs(plot.server);
    const { points, counts } = await withSynapses(labelmap);
    await points.post("elements", [site(1), site(9), site(17)]);
    const { MutationID: merge } = await labelmap.post("merge", [1, 2, 3]);
    const mesh = await labelmap.bytes("mesh/1");
    await postIndex(labelmap, 1, { "0,0,0": { 1: 2048, 2: 2048 } });
    expect(await labelmap.bytes("mesh/1")).not.toEqual(mesh);
    const { MutationID: Checked } = await check(labelmap, "repair");

    const MutationID = Checked + 1;
    const [event] = (await labelmap.node.repo.text(`events?since=${Checked}&follow=false`)).match(/(?<=data: ).*/g)!;
    expect(JSON.parse(event)).toMatchObject({
      Action: "repair",
      MutationID,
      Checked,
      Bodies: [1],
      Dataname: "segmentation",
    });
    expect(await labelmap.get("mutations")).toHaveLength(1);
    expect(await labelmap.bytes("mesh/1")).toEqual(mesh);
    expect(
      JSON.stringify(decodeMessage("LabelIndex", await labelmap.bytes("index/1"))).match(/"surface\w+":"?\d+/g),
    ).toEqual(Array(2).fill(expect.stringContaining(String(MutationID))));
    expect(await ranksIn(counts)).toEqual([[1, 3]]);
    expect(await labelmap.refusal("POST", `undo/${MutationID}`)).toContain("is a repair");
    await labelmap.post(`undo/${merge}`);
    expect(await ranksIn(counts)).toEqual([
      [1, 1],
      [2, 1],
      [3, 1],
    ]);
    for (const instance of [labelmap, points, counts]) await expectClean(instance);
  });

  it("lets two branches that mended the same faults merge, but not a repair and an edit of one body", async () => {
    const labelmap = await withSlabs(plot.server);
    await postIndex(labelmap, 3, { "1,0,0": { 3: 5 } });
    await postIndex(labelmap, 9, { "1,0,0": { 9: 5 } });
    await plot.change(rankKey(4n, 2048), () => undefined);
    await labelmap.post("blocks?scale=1", blockStream(slabs(), BLOCK));
    const [left, right, third] = [
      await labelmap.child("left"),
      await labelmap.child("right"),
      await labelmap.child("third"),
    ];
    for (const side of [left, right]) await check(side, "repair");
    await right.post("merge", [7, 8]);
    await expectClean(labelmap.in(await left.node.mergeWith(right.node)));
    await third.post("merge", [3, 5]);
    await expect(left.node.mergeWith(third.node)).rejects.toThrow(/"segmentation", body 3\n/);
  });

  it("is for an administrator, and for a committed version only until a descendant has changed the instance", async () => {
    const server = await TestServer.start({ config: { adminToken: "secret" } });
    const { root } = await server.api.post<{ root: string }>("api/repos?admintoken=secret", {});
    const labelmap = await new Node(server, root).create("labelmap", "segmentation", { BlockSize: BLOCK.join() });
    await put(labelmap, slabs());
    await postIndex(labelmap, 3, {});
    expect((await labelmap.send("POST", "repair")).text).toContain("admin");
    const child = await labelmap.child();
    expect((await labelmap.ok("POST", "repair?admintoken=secret")).text).toContain('"Commits":1');
    await expectClean(child);
    await child.post("merge", [1, 2]);
    expect(await labelmap.refusal("POST", "repair?admintoken=secret")).toContain(
      `version ${child.node.uuid} has since changed`,
    );
    const past = labelmap.in(new Node(server, `${child.node.uuid}@${await child.node.mutationId()}`));
    expect(await past.refusal("POST", "repair?admintoken=secret")).toContain("the past cannot be changed");

    const tokenless = await withSlabs(plot.server);
    await tokenless.child();
    expect(await tokenless.refusal("POST", "repair")).toContain("locked node");
  });
});

describe("repair-maxlabel", () => {
  it("lowers the counters to what all versions hold or have reserved, and only if told to", async () => {
    const root = await withSlabs(plot.server);
    await put(
      root,
      Voxels.painted([64, 0, 0], BLOCK, () => 2n ** 60n),
    );
    await put(
      root,
      Voxels.painted([64, 0, 0], BLOCK, () => 0),
    );
    const [left, right] = [await root.child(), await root.child("right")];
    await left.post("mappings", mappingOps([[20, [1]]]));
    await right.post(
      "ingest-supervoxels",
      blockStream(
        Voxels.painted([0, 16, 0], BLOCK, () => 30),
        BLOCK,
      ),
    );
    await right.post("nextlabel/5");
    const client = await clientOf(root);
    const Versions = [8, 20, 30].map((Recomputed, i) => ({ UUID: [root, left, right][i].node.uuid, Recomputed }));
    const report = { Versions, Repo: { Stored: 2n ** 60n + 5n, Recomputed: 30 } };
    expect(await client.repairMaxLabel()).toMatchObject(report);
    expect(await client.repairMaxLabel({ commit: true })).toMatchObject({
      ...report,
      MutationID: await root.node.mutationId(),
    });
    expect(await Promise.all([root, left, right].map((at) => at.get("maxlabel")))).toEqual(
      [8, 20, 30].map((maxlabel) => ({ maxlabel })),
    );

    expect(await left.post("nextlabel/5")).toEqual({ start: 31, end: 35 });
    expect(await client.repairMaxLabel({ commit: true })).not.toHaveProperty("MutationID");
    await plot.change(COUNTER_KEY, (row) => row.fill(0));
    expect((await client.repairMaxLabel({ commit: true })).Repo).toEqual({ Stored: 0, Recomputed: 35 });
  });

  it("changes nothing if a label is written while it reads", async () => {
    const labelmap = await withSlabs(plot.server);
    await labelmap.post("maxlabel/1000");
    const client = await clientOf(labelmap);
    during(MAX_LABELS, () =>
      put(
        labelmap,
        Voxels.painted([64, 0, 0], BLOCK, () => 500),
      ),
    );
    await expect(client.repairMaxLabel({ commit: true })).rejects.toThrow("while they were being read");
    expect(await labelmap.get("maxlabel")).toEqual({ maxlabel: 1000 });
  });
});
