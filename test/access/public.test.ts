import { expect, it } from "vitest";
import type { RepoInfo } from "../../src/client/answers.js";
import { TYPE_APIS } from "../../src/http/routes/all.js";
import { commandFor } from "../cli/harness.js";
import { Node } from "../support/api.js";
import { guardedServer } from "../support/guarded.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { createEveryType, everyRoute, visit } from "./walk.js";

const { server, admin, issue, publish } = await guardedServer({ adminToken: "key" });
const PRIVATE = 777_000_777;
const stripes = Voxels.painted([0, 0, 0], [64, 64, 64], (x) => 1 + (x >> 4));
const far = Voxels.painted([640, 0, 0], [64, 64, 64], () => PRIVATE);

/** All that it writes has "secret" or the private label in it. */
async function workIn(node: Node, name: string): Promise<void> {
  await node.post(`labelmap/raw/0_1_2/${far.box}`, far.bytes);
  await node.post("labelmap/merge", [PRIVATE, 1]);
  await node.post("labelmap/nextlabel/5");
  await node.post("annotation/elements", [{ Pos: [2, 2, 2], Kind: "PreSyn", Tags: ["secret"] }]);
  await node.post("keyvalue/key/1", "secret");
  await node.post("unversioned/key/1", "secret");
  await node.post("neuronjson/key/1", { bodyid: 1, secret: "secret" });
  await node.post(`skeletons/skeleton/${PRIVATE}`, "1 0 0 0 0 1 -1\n");
  await node.post("roi/roi", [[7770007, 0, 0, 1]]);
  await node.post("uint8blk/raw/0_1_2/32_32_32/0_0_0", Buffer.alloc(32 ** 3, "secret"));
  await node.post("note", { note: "secret" });
  await node.repo.post("log", { log: ["secret"] });
  await (await node.create("keyvalue", name)).post("key/secret", "secret");
  await root.post(`${name}/blobstore`, "secret");
}

const root = await Node.ofNewRepo(admin, { alias: "brain" });
await createEveryType(root);
for (const { name } of TYPE_APIS) await root.post(`${name}/tags`, { written: true });
await root.post("roi/roi", [[0, 0, 0, 1]]);
await root.post("labelsz/sync", { sync: "annotation" });
await root.create("keyvalue", "secret-empty");
await root.create("keyvalue", "unversioned", { versioned: false });
await root.post("annotation/sync", { sync: "labelmap" });
await root.post(`labelmap/raw/0_1_2/${stripes.box}`, stripes.bytes);
await root.post("annotation/elements", [{ Pos: [1, 1, 1], Kind: "PreSyn" }]);
await root.post("keyvalue/key/1", "open");
await root.post("neuronjson/key/1", { bodyid: 1, type: "open" });
await root.post("skeletons/skeleton/1", "1 0 0 0 0 1 -1\n");
// A branch that was worked on before the release, and is no part of it.
const side = await root.child("secret-side");
await workIn(side, "secret-early");
const [left, right] = [await root.child(), await root.child("right")];
const beforeMerge = await root.mutationId();
await left.post("labelmap/merge", [1, 2]);
const release = await left.mergeWith(right);
await release.post("commit");
const unpublished = await Node.ofNewRepo(admin, { alias: "secret" });
await publish(release.uuid);

const visitor = (uuid: string) => new Node(server, uuid);

async function allThatVisitorsSee() {
  const seen = new Map<string, string>();
  for (const uuid of [release.uuid, `${root.uuid}:master`, `${release.uuid}@2999-01-01T00:00:00Z`])
    for (const route of everyRoute(uuid)) {
      // One version is enough for what is refused.
      if (route.template === "/api/server/info" || (uuid !== release.uuid && route.role !== "read")) continue;
      const { status, text, headers } = await visit(server.api, route);
      if (route.role !== "read") expect(status, route.path).toBeOneOf([400, 401, 404]);
      seen.set(`${route.method} ${route.path}`, `${status} ${headers.etag} ${text}`);
    }
  return seen;
}

const before = await allThatVisitorsSee();
const child = await release.child();

it("opens the version and all its ancestors to anyone", async () => {
  for (const { uuid } of [release, left, right, root])
    expect(await visitor(uuid).text("keyvalue/key/1"), uuid).toBe("open");
  expect(await visitor(release.uuid).labels("labelmap/supervoxels/1")).toEqual([1n, 2n]);
  expect(await visitor(`${release.uuid}@${beforeMerge}`).labels("labelmap/supervoxels/1")).toEqual([1n]);
  expect(await visitor(release.uuid).get(`labelmap/changes/${root.uuid}`)).toMatchObject({
    changed: [1],
    removed: [2],
  });
  expect([...before.values()].filter((answer) => answer.startsWith("200")).length).toBeGreaterThan(400);

  const repos = await server.api.get<Record<string, RepoInfo>>("api/repos/info");
  expect(Object.keys(repos)).toEqual([root.uuid]);
  const { DAG, DataInstances, Alias } = repos[root.uuid];
  expect(Object.keys(DAG.Nodes).sort()).toEqual([root, left, right, release].map(({ uuid }) => uuid).sort());
  expect(Object.keys(DataInstances)).toEqual(TYPE_APIS.map(({ name }) => name));
  expect([Alias, DAG.Nodes[release.uuid].Children]).toEqual(["brain", []]);
  const { headers } = await server.api.ok("GET", `precomputed/${release.uuid}@${beforeMerge}/labelmap/info`);
  expect(headers["cache-control"]).toMatch(/^public/);
});

it("shows nothing of a branch beside it", () => {
  const telling = new RegExp(`secret|${String(PRIVATE).slice(0, -2)}|${side.uuid}|${unpublished.uuid}`);
  expect([...before].filter(([, answer]) => telling.test(answer))).toEqual([]);
});

it("answers every route just as before, after work in its descendants", async () => {
  await workIn(child, "secret-late");
  await child.post("labelmap/tags", { secret: "secret" });
  await child.post("labelmap/resolution", [1, 2, 3]);
  await release.post("tag", { tag: "secret-tag" });
  expect(await allThatVisitorsSee()).toEqual(before);
});

it("cannot tell a private version from none, however it is named", async () => {
  const names = [
    child.uuid,
    side.uuid,
    `${side.uuid}@${beforeMerge}`,
    `${root.uuid}:secret-side`,
    "secret-tag",
    "dead",
  ];
  const refusals = new Set<string>();
  for (const name of [...names, unpublished.uuid])
    for (const path of [
      `${name}/labelmap/info`,
      `${release.uuid}/labelmap/changes/${name}`,
      `${release.uuid}/labelmap/mutations-range/${root.uuid}/${name}`,
      `${release.uuid}/labelmap/history/1/${root.uuid}/${name}`,
      `${release.uuid}/labelmap/raw/0_1_2/${stripes.box}?roi=roi,${name}`,
    ])
      refusals.add(await server.api.refusal("GET", `api/node/${path}`, undefined, 401));
  expect(refusals.size).toBe(1);
  const now = await root.mutationId();
  expect(await visitor(`${root.uuid}:master@${now}`).text("keyvalue/key/1")).toBe("open");
  expect(
    await visitor(release.uuid).text(`labelmap/index/1?mutid=${now}&metadata-only=true`).catch(String),
  ).not.toMatch(String(PRIVATE));
});

it("keeps the routes that span versions private, also from another repo's token", async () => {
  const neighbour = await issue("neighbour", "write", { repo: unpublished.uuid });
  const [ofNode, ofRepo] = [`api/node/${release.uuid}`, `api/repo/${release.uuid}`];
  expect(await neighbour.api.text(`${ofNode}/keyvalue/key/1`)).toBe("open");
  for (const [method, path] of [
    ...["nextlabel", "map-stats", "blobstore/x"].map((word) => ["GET", `${ofNode}/labelmap/${word}`]),
    ...["log", "events", "history", "edit-counts"].map((word) => ["GET", `${ofRepo}/${word}`]),
    ...["branch", "keyvalue/blobstore"].map((word) => ["POST", `${ofNode}/${word}`]),
    ["GET", "api/server/stats"],
  ]) {
    await server.api.refusal(method, path, undefined, 401);
    await neighbour.api.refusal(method, path, undefined, 403);
  }
});

it("shows an administrator's correction of a public version at once", async () => {
  await visitor(release.uuid).text("keyvalue/key/1");
  await release.post("keyvalue/key/1?admintoken=key", "corrected");
  expect(await visitor(release.uuid).text("keyvalue/key/1")).toBe("corrected");
});

it("opens a version of an imported repo, but not the instances that the import only set up there", async () => {
  const source = await TestServer.start();
  const first = await Node.ofNewRepo(source);
  await (await first.create("labelmap", "labels")).post(`raw/0_1_2/${stripes.box}`, stripes.bytes);
  const points = await first.create("annotation", "points");
  await points.post("sync", { sync: "labels" });
  await (await first.create("labelsz", "counts")).post("sync", { sync: "points" });
  await points.post("elements", [{ Pos: [1, 1, 1], Kind: "PreSyn" }]);
  const second = await first.child();
  await second.post(`labels/raw/0_1_2/${far.box}`, far.bytes);
  await (await second.create("labelmap", "secret-labels")).post(`raw/0_1_2/${far.box}`, far.bytes);
  await (await second.create("annotation", "secret-points")).post("sync", { sync: "labels" });
  await (await second.create("labelsz", "secret-counts")).post("sync", { sync: "secret-points" });
  await commandFor(server, { DVID_TOKEN: admin.token }).ok(`repo import ${source.url} ${first.uuid}`);
  await publish(first.uuid);

  for (const path of ["labels/size/1", "labels/maxlabel", "points/label/1", "counts/count/1/PreSyn"])
    expect(await visitor(first.uuid).get(path)).toEqual(await first.get(path));
  expect(await server.api.text("api/repos/info")).not.toMatch(new RegExp(`secret|${PRIVATE}`));
});

it("does not start with a version that is open or unknown", async () => {
  for (const uuid of [child.uuid, "d".repeat(32)])
    await expect(publish(uuid)).rejects.toThrow(`has ${uuid}, which is not a committed version`);
});
