import { describe, expect, it } from "vitest";
import { commandFor } from "../cli/harness.js";
import type { Instance } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { put, slabs, withSlabs } from "../support/slabs.js";
import { sparseVolume } from "../support/wire.js";

const server = await TestServer.start();
const UNTOUCHED = [1, 2, 3, 4, 5, 6, 7, 8];
const ROW = sparseVolume([[0, 0, 0, 64]]);
const mappingOf = (labelmap: Instance) => labelmap.get("mapping", UNTOUCHED);

/** Gives the edit's mutation id. */
async function edit(labelmap: Instance, path: string, body?: object): Promise<number> {
  await labelmap.post(path, body);
  return labelmap.node.mutationId();
}

describe("an undo", () => {
  it("gives ids back past a later merge, and can be undone again and again", async () => {
    const labelmap = await withSlabs(server);
    await labelmap.post("merge", [3, 4]);
    let last = await edit(labelmap, "merge", [1, 2, 3]);
    await labelmap.post("merge", [1, 8]);
    for (const undone of [true, false, true, false]) {
      ({ MutationID: last } = await labelmap.post(`undo/${last}`));
      expect(await mappingOf(labelmap)).toEqual(undone ? [1, 2, 3, 3, 5, 6, 7, 1] : [1, 1, 1, 1, 5, 6, 7, 1]);
    }
    expect(await labelmap.get("nextlabel")).toEqual({ nextlabel: 9 });
  });

  it("leaves a supervoxel alone that has the id which it gives back", async () => {
    const labelmap = await withSlabs(server);
    await labelmap.post("merge", [1, 2]);
    await labelmap.post("cleave/1", [1]);
    await labelmap.post(`undo/${await edit(labelmap, "merge", [3, 1])}`);
    expect(await mappingOf(labelmap)).toEqual([9, 1, 3, 4, 5, 6, 7, 8]);
  });

  it.each<[string, [string, object], ...[string, object][]]>([
    ["a merge whose target is gone", ["merge", [1, 2]], ["merge", [3, 1]]],
    ["a merge whose source's id is taken", ["merge", [1, 2]], ["renumber", [2, 3]]],
    ["a merge whose supervoxel is split", ["merge", [1, 2]], ["merge", [1, 3]], ["split-supervoxel/2", ROW]],
    ["a merge whose target would be left empty", ["merge", [1, 2]], ["cleave/1", [1]]],
    ["a cleave whose body has grown", ["cleave/7", [8]], ["merge", [9, 1]]],
    ["a renumber whose id is now another's", ["renumber", [20, 1]], ["renumber", [21, 20]], ["renumber", [20, 2]]],
  ])("of %s names the edit in the way", async (_, first, ...later) => {
    const labelmap = await withSlabs(server);
    await labelmap.post("merge", [7, 8]);
    const [undone, ids] = [await edit(labelmap, ...first), [] as number[]];
    for (const step of later) ids.push(await edit(labelmap, ...step));
    for (const query of ["", "?dryrun=true"])
      expect(await labelmap.refusal("POST", `undo/${undone}${query}`, undefined, 409)).toContain(ids.at(-1));
    expect(await labelmap.node.mutationId()).toBe(ids.at(-1));
  });

  it("names a write of voxels that is in the way", async () => {
    const labelmap = await withSlabs(server);
    const merged = await edit(labelmap, "merge", [1, 2]);
    await put(
      labelmap,
      slabs().map((label) => (label === 2n ? 1n : label)),
    );
    expect(await labelmap.refusal("POST", `undo/${merged}`, undefined, 409)).toContain(`mutation ${merged + 1} stands`);
  });

  it("takes only a merge, cleave or renumber of this line of versions", async () => {
    const root = await withSlabs(server);
    const [main, side] = [await root.child(), await root.child("side")];
    expect(await main.refusal("POST", `undo/${await edit(side, "merge", [1, 2])}`)).toMatch(
      /not a change to this instance in this version/,
    );
    expect(await main.refusal("POST", `undo/${await edit(main, "split-supervoxel/1", ROW)}`)).toMatch(
      /only a merge, cleave or renumber/,
    );
  });
});

describe("an undo of a user's edits", () => {
  it("takes those after a mutation that still stand, across versions, and can itself be undone", async () => {
    const root = await withSlabs(server);
    const since = await edit(root, "merge?u=ann", [7, 8]);
    await root.post("merge?u=ann", [1, 2]);
    const child = await root.child();
    await child.post("merge?u=bo", [1, 3]);
    await child.post(`undo/${await edit(child, "merge?u=ann", [4, 5])}?u=bo`);
    await child.post(`undo/${await edit(child, "merge?u=ann", [4, 6])}?u=ann`);
    await child.post("cleave/1?u=ann", [2]);
    await child.post("renumber?u=ann", [20, 9, 21, 20]);
    await child.post("merge?u=ann", [5, 21]);
    const edited = await mappingOf(child);

    const undo = (flags: string) => commandFor(server).ok(`node ${child.node.uuid} segmentation undo ${flags}`);
    expect(await undo(`--user ann --since ${since} --dryrun`)).toMatch(
      /^\d+ .* ann merge Labels=\[21\][^]*\nWould undo 5 edits$/,
    );
    expect(await mappingOf(child)).toEqual(edited);
    const { MutationID } = JSON.parse(await undo(`--user ann --since ${since} --json`)) as { MutationID: number };
    expect(await mappingOf(child)).toEqual([1, 2, 1, 4, 5, 6, 7, 7]);
    expect(await undo(`--user ann --since ${since}`)).toBe("Undid 0 edits");
    await undo(String(MutationID));
    expect(await mappingOf(child)).toEqual(edited);
    await undo(String(await child.node.mutationId()));
    expect(await mappingOf(child)).toEqual([1, 2, 1, 4, 5, 6, 7, 7]);
  });

  it("is all or none", async () => {
    const labelmap = await withSlabs(server);
    await labelmap.post("merge?u=ann", [1, 2]);
    const obstacle = await edit(labelmap, "cleave/1?u=bo", [2]);
    const last = await edit(labelmap, "merge?u=ann", [3, 4]);
    expect(await labelmap.refusal("POST", "undo?user=ann&since=0", undefined, 409)).toContain(`cleave ${obstacle}`);
    expect(await labelmap.node.mutationId()).toBe(last);
    await labelmap.post("split-supervoxel/5?u=ann", ROW);
    expect(await labelmap.refusal("POST", `undo?user=ann&since=${obstacle}`, undefined, 409)).toMatch(
      /cannot undo split-supervoxel/,
    );
  });
});

describe("a safe edit", () => {
  it("is refused if a body has changed after ifmutid, even if that body is gone", async () => {
    const labelmap = await withSlabs(server);
    const seen = await labelmap.node.mutationId();
    await labelmap.post(`merge?ifmutid=${seen}`, [1, 2]);
    await labelmap.post(`split-supervoxel/3?ifmutid=${seen}`, ROW);
    const stale = {
      merge: [4, 2],
      "cleave/1": [2],
      renumber: [20, 1],
      "split-supervoxel/3": ROW,
      "split/1": sparseVolume([[0, 0, 0, 1]]),
    };
    for (const [path, body] of Object.entries({ ...stale, [`undo/${seen + 1}`]: "" }))
      expect(await labelmap.refusal("POST", `${path}?ifmutid=${seen}`, body, 409)).toMatch(
        /has changed after mutation/,
      );
    const race = await Promise.all([6, 7, 8].map((body) => labelmap.send("POST", `merge?ifmutid=${seen}`, [5, body])));
    expect(race.map(({ status }) => status).sort()).toEqual([200, 409, 409]);
  });

  it("happens once for one Idempotency-Key: in parallel, after a restart, and after a commit", async () => {
    const labelmap = await withSlabs(server);
    const merged = await edit(labelmap, "merge", [7, 8]);
    await labelmap.post("merge", [1, 2]);
    const requests = Object.entries({
      "cleave/1": [2],
      "split-supervoxel/3": ROW,
      renumber: [20, 4],
      "nextlabel/3": "",
      [`undo/${merged}`]: "",
    });
    const send = async (path: string, body: object | string, key = path) => {
      const { status, text } = await labelmap.send("POST", path, body, { "Idempotency-Key": key });
      return `${status} ${text}`;
    };
    const answers: string[] = [];
    for (const [path, body] of requests)
      answers.push(...new Set(await Promise.all([send(path, body), send(path, body)])));
    expect(answers.map((answer) => answer.slice(0, 3))).toEqual(requests.map(() => "200"));
    expect(await labelmap.node.mutationId()).toBe(merged + 1 + requests.length);
    await labelmap.node.post("commit");
    await server.restart();
    expect(await Promise.all(requests.map(([path, body]) => send(path, body)))).toEqual(answers);
    expect(await send("cleave/1", [1])).toMatch(/^409 .*another request/);
    expect(await send("merge", [5, 6], "cleave/1")).toMatch(/^409/);
  });
});
