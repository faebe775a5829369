import { describe, expect, it } from "vitest";
import { Node } from "../support/api.js";
import { TestServer } from "../support/server.js";

const server = await TestServer.start();
const newRepo = (properties = {}) => Node.ofNewRepo(server, properties);
const uuidOf = async (name: string) => (await server.api.get<{ note: string }>(`api/node/${name}/note`)).note;

/** Makes the version's note its UUID, so that a name can be seen to resolve. */
async function marked(node: Node): Promise<Node> {
  await node.post("note", { note: node.uuid });
  return node;
}

describe("a repo", () => {
  it("is described as DVID's clients expect, also after a restart", async () => {
    const root = await newRepo({ Alias: "fly", description: "a brain" });
    await root.create("keyvalue", "meshes", { Tags: "type=meshes", versioned: false });
    await root.post("commit", { note: "first", log: ["checked"] });
    const child = await root.child("proofreading");
    await child.repo.post("info", { alias: "male fly" });
    await child.repo.post("log", { log: ["released"] });
    const info = await root.repo.get("info");
    expect(info).toMatchObject({
      Root: root.uuid,
      Alias: "male fly",
      Description: "a brain",
      DataInstances: {
        meshes: { Base: { TypeName: "keyvalue", Versioned: false, Tags: { type: "meshes" }, Syncs: [] } },
      },
      DAG: {
        Nodes: {
          [root.uuid]: { VersionID: 1, Branch: "", Note: "first", Locked: true, Parents: [], Children: [2] },
          [child.uuid]: { VersionID: 2, Branch: "proofreading", Locked: false, Parents: [1], Children: [] },
        },
      },
    });
    expect(await root.text("log")).toMatch(/^{"log":\["\d{4}-.*Z {2}checked"\]}$/);
    expect(await root.repo.text("log")).toMatch(/released"\]}$/);
    await server.restart();
    expect((await server.api.get("api/repos/info"))[root.uuid]).toEqual(info);
    for (const path of ["", "info"]) expect((await root.repo.send("HEAD", path)).status).toBe(200);
  });

  it("refuses an instance that it cannot make", async () => {
    const root = await newRepo();
    await root.create("keyvalue", "taken");
    const refusal = (settings: object) =>
      root.repo.refusal("POST", "instance", { typename: "labelmap", dataname: "new", ...settings });
    expect(await refusal({ dataname: "taken" })).toMatch(/already exists/);
    expect(await refusal({ dataname: "a/b" })).toMatch(/cannot hold "\/"/);
    expect(await refusal({ dataname: "" })).toMatch(/"dataname" is required/);
    expect(await refusal({ typename: "nothing" })).toMatch(/no data type "nothing"/);
    expect(await refusal({ BlockSize: "24,32,32" })).toMatch(/multiples of 16/);
    expect(await refusal({ VoxelSize: "8,8" })).toMatch(/x, y and z/);
    await root.post("commit");
    expect(await refusal({})).toMatch(/locked node/);
  });
});

describe("a version", () => {
  it("is named by a prefix in either case, a tag or a branch", async () => {
    const root = await marked(await newRepo({ root: "abcdef00000000000000000000000001" }));
    await newRepo({ root: "abcdef00000000000000000000000002" });
    const [next, side] = [await marked(await root.child()), await marked(await root.child("side"))];
    await root.post("tag", { tag: "v1.0", note: "tagged" });
    expect(await uuidOf(next.uuid.slice(0, 12).toUpperCase())).toBe(next.uuid);
    expect(await uuidOf(`${side.uuid}:master`)).toBe(next.uuid);
    expect(await uuidOf(`${root.uuid}:side`)).toBe(side.uuid);
    expect(await uuidOf(`${root.uuid}:side~1`)).toBe(root.uuid);
    expect(await uuidOf("v1.0")).toBe("tagged");
    expect(await next.repo.get("branch-versions/side")).toEqual([side.uuid, root.uuid]);
    expect(await server.api.refusal("GET", "api/node/abcdef0/note")).toMatch(/more than one/);
    expect(await server.api.refusal("GET", "api/node/nothing/note")).toMatch(/could not find/);
    expect(await server.api.refusal("GET", `api/node/${root.uuid}:absent/note`)).toMatch(/not found/);
    expect(await server.api.refusal("POST", "api/repos", { root: next.uuid })).toMatch(/already names/);
  });

  it("has children only once committed, and one on each branch", async () => {
    const root = await newRepo();
    expect(await root.refusal("POST", "newversion")).toMatch(/must be committed/);
    expect(await root.post("commit")).toEqual({ committed: root.uuid });
    expect(await root.get("commit")).toEqual({ Locked: true });
    const statuses = await Promise.all([1, 2, 3].map(async () => (await root.send("POST", "newversion")).status));
    expect(statuses.sort()).toEqual([200, 400, 400]);
    expect(await root.refusal("POST", "branch", {})).toMatch(/needs a name/);
    expect(await root.refusal("POST", "commit")).toMatch(/already committed/);
    expect(await root.refusal("POST", "note", { note: "late" })).toMatch(/locked/);
    expect(await root.refusal("POST", "log", { log: "one line" })).toMatch(/"log" in the JSON body/);
  });
});

describe("merging versions", () => {
  async function sides(left: Record<string, string>, right: Record<string, string>) {
    const base = await server.create("keyvalue");
    await base.post("key/shared", "base");
    const both = [await base.child(), await base.child("side")];
    for (const [side, values] of [left, right].entries()) {
      for (const [key, value] of Object.entries(values))
        await both[side].ok(value ? "POST" : "DELETE", `key/${key}`, value);
      await both[side].node.post("commit");
    }
    return both;
  }

  it("takes what each side changed, and what both changed alike", async () => {
    const [left, right] = await sides({ a: "1", shared: "", same: "x" }, { b: "2", same: "x" });
    const merged = left.in(await left.node.mergeWith(right.node));
    expect(await merged.get("keys")).toEqual(["a", "b", "same"]);
    expect((await merged.node.repo.get<string[]>("branch-versions/master"))[0]).toBe(merged.node.uuid);
  });

  it("names a conflict, which resolve gives to the first parent", async () => {
    const [left, right] = await sides({ shared: "left" }, { shared: "right" });
    const parents = [left.node.uuid, right.node.uuid];
    expect(await left.node.repo.refusal("POST", "merge", { mergeType: "conflict-free", parents })).toMatch(
      /in "data", key "shared"/,
    );
    const { child } = await left.node.repo.post<{ child: string }>("resolve", { data: ["data"], parents });
    expect(await left.in(new Node(server, child)).text("key/shared")).toBe("left");
  });

  it("sees a conflict between two merges that were resolved differently", async () => {
    const [left, right] = await sides({ shared: "left" }, { shared: "right" });
    const resolve = async (...order: Node[]) => {
      const request = { data: ["data"], parents: order.map(({ uuid }) => uuid) };
      return new Node(server, (await left.node.repo.post<{ child: string }>("resolve", request)).child);
    };
    const [first, second] = [await resolve(left.node, right.node), await resolve(right.node, left.node)];
    await expect(first.mergeWith(second)).rejects.toThrow(/key "shared"/);
  });

  it("refuses parents that are open, repeated or in another repo", async () => {
    const [left] = await sides({}, {});
    const refusal = (other: Node) =>
      left.node.repo.refusal("POST", "merge", { mergeType: "conflict-free", parents: [left.node.uuid, other.uuid] });
    expect(await refusal(await left.node.child())).toMatch(/must be committed/);
    expect(await refusal(left.node)).toMatch(/each named once/);
    expect(await refusal(await newRepo())).toMatch(/another repo/);
  });
});
