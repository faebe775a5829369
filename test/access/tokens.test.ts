import { UnsecuredJWT } from "jose";
import { describe, expect, it, vi } from "vitest";
import { Api, Instance, Node } from "../support/api.js";
import { bearing, guardedServer, tokenOf } from "../support/guarded.js";
import { layerOf } from "../support/layers.js";
import { Voxels } from "../support/voxels.js";

const ADMIN_TOKEN = "the-admin-token";
const { server, admin, issue } = await guardedServer({ adminToken: ADMIN_TOKEN });
const [OWN, OTHER] = ["aaa1", "aaa2"].map((start) => start.padEnd(32, "0"));
const [own, other] = [await Node.ofNewRepo(admin, { root: OWN }), await Node.ofNewRepo(admin, { root: OTHER })];
const halves = Voxels.painted([0, 0, 0], [64, 64, 64], (x) => (x < 16 ? 1 : 2));
const labels = await own.create("labelmap", "labels");
await labels.post(`raw/0_1_2/${halves.box}`, halves.bytes);
await own.create("keyvalue", "notes");
await (await other.create("roi", "region")).post("roi", [[0, 0, 0, 1]]);

const later = (ms: number) => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + ms });
const linkTo = async (api: Api, path: string, expires?: string) => {
  const { Path, Expires } = await api.post<{ Path: string; Expires: string }>("api/auth/links", { path, expires });
  return Object.assign(new Api(server, Path), { expires: Date.parse(Expires), token: Path.split("/")[2] });
};

it("logs the token's user, whatever ?u= says", async () => {
  await new Node(await issue("alice", "write"), OWN).post("notes/key/k?u=bob&app=script", "value");
  expect((await own.repo.get<{ Events: object[] }>("history")).Events[0]).toMatchObject({
    User: "alice",
    App: "script",
  });
});

it("takes no token that is unsigned, changed or not a JWT", async () => {
  const [header, , signature] = (await tokenOf("eve", "read")).split(".");
  const claims = { iss: "labelvault", sub: "eve", role: "admin", jti: "1", iat: 1 };
  const raised = [header, Buffer.from(JSON.stringify(claims)).toString("base64url"), signature].join(".");
  for (const token of [new UnsecuredJWT(claims).encode(), raised, "word", "a.b.c", ADMIN_TOKEN])
    await bearing(server, token).api.refusal("GET", "api/repos/info", undefined, 401);
});

it("refuses a token that it has taken before, once that expires", async () => {
  const { api } = await issue("brief", "read", { expires: "1h" });
  await api.get("api/repos/info");
  later(3_600_001);
  expect(await api.refusal("GET", "api/repos/info", undefined, 401).finally(vi.useRealTimers)).toMatch(/expired/);
});

it.each([
  [{ user: "", role: "read" }, /user's name/],
  [{ user: "a\nb", role: "read" }, /user's name/],
  [{ user: "a", role: "owner" }, /"role"/],
  [{ user: "a", role: "read", repo: "dead" }, /could not find UUID/],
  [{ user: "a", role: "read", expires: "30" }, /like 30m/],
  [{ user: "a", role: "read", expires: "0d" }, /not in the future/],
  [{ user: "a", role: "read", expires: "2001-01-01" }, /not in the future/],
])("makes no token for %j", async (body, reason) =>
  expect(await admin.api.refusal("POST", "api/auth/tokens", body)).toMatch(reason),
);

it("opens nothing to DVID_ADMIN_TOKEN alone, and needs it with the role to write to a committed version", async () => {
  const node = await Node.ofNewRepo(admin);
  await node.create("keyvalue", "notes");
  await node.post("commit");
  await server.api.refusal("POST", `api/repos?admintoken=${ADMIN_TOKEN}`, {}, 401);
  const writer = new Node(await issue("writer", "write"), node.uuid);
  expect(await writer.refusal("POST", `notes/key/k?admintoken=${ADMIN_TOKEN}`, "x")).toMatch(/locked/);
  await writer.refusal("POST", "notes/key/k?importing=true", "x", 403);
  expect(await node.refusal("POST", "notes/key/k", "x")).toMatch(/locked/);
  await node.post(`notes/key/k?admintoken=${ADMIN_TOKEN}`, "x");
});

describe("a revocation", () => {
  it("names an id, a token or a user, and outlasts a restart", async () => {
    const [byId, byUser, kept] = [await issue("a", "read"), await issue("b", "read"), await issue("a", "read")];
    const [unlisted, ofUser] = [await tokenOf("c", "read"), await tokenOf("b", "read")];
    for (const body of [{ id: byId.id }, { token: unlisted }, { user: "b" }])
      await admin.api.post("api/auth/revoke", body);
    const anew = bearing(server, await tokenOf("b", "read", { issued: Date.now() + 1 }));
    for (const _ of ["before", "after"]) {
      for (const token of [byId.token, byUser.token, unlisted, ofUser])
        expect(await bearing(server, token).api.refusal("GET", "api/help", undefined, 401), _).toMatch(/revoked/);
      for (const { api } of [kept, anew]) await api.text("api/help");
      await server.restart();
    }
    const listed = await admin.api.get<{ ID: string }[]>("api/auth/tokens");
    expect([byId, byUser, kept].map(({ id }) => listed.find(({ ID }) => ID === id))).toMatchObject(
      [true, true, false].map((Revoked) => ({ Revoked, IssuedBy: "root", Role: "read" })),
    );
  });

  it("is refused for what names no token", async () => {
    await admin.api.refusal("POST", "api/auth/revoke", { id: "0123456789abcdef" }, 404);
    await admin.api.refusal("POST", "api/auth/revoke", { token: "a.b.c" });
    await admin.api.refusal("POST", "api/auth/revoke", { id: "1", user: "a" });
  });

  it("ends a stream of events", async () => {
    const { id, token } = await issue("watcher", "read");
    const stream = await fetch(`${server.url}/api/repo/${OWN}/events`, {
      headers: { Authorization: `Bearer ${token}` },
    });
    await admin.api.post("api/auth/revoke", { id });
    await own.post("notes/key/later", "value");
    expect(await stream.text()).not.toContain("data:");
  });
});

describe("a token for one repo", async () => {
  const bound = await issue("bound", "admin", { repo: "aaa1" });
  const node = new Node(bound, OWN);

  it("is shown that repo alone, and names it by what is unique there", async () => {
    expect(Object.keys(await bound.api.get("api/repos/info"))).toEqual([OWN]);
    expect(Object.keys(await bound.api.get("api/server/types"))).toEqual(["keyvalue", "labelmap"]);
    expect(await bound.api.get("api/server/info")).not.toHaveProperty("TOML location");
    await admin.api.refusal("GET", "api/node/aaa/status");
    for (const name of ["aaa", ":master", "AAA1:master~0", `aaa@${await own.mutationId()}`])
      expect(await bound.api.get(`api/node/${name}/status`)).toEqual({ Locked: false });
    await node.repo.get("storage-details");
  });

  it("cannot tell a version of another repo from one that does not exist, wherever it names one", async () => {
    const attempts = async (uuid: string) => {
      const counts = await node.create("labelsz", `counts-${uuid}`, { ROI: `region,${uuid}` });
      const answers = [
        await bound.api.send("GET", `api/repo/${uuid}/info`),
        await node.send("GET", `labels/raw/0_1_2/${halves.box}?roi=region,${uuid}`),
        await node.send("GET", `labels/changes/${uuid}`),
        await node.send("GET", `labels/mutations-range/${uuid}/${OWN}`),
        await node.repo.send("POST", "merge", { mergeType: "conflict-free", parents: [OWN, uuid] }),
        await counts.send("POST", "sync", { sync: "points" }),
      ];
      return answers.map(({ status, text }) => `${status} ${text.replaceAll(uuid, "UUID")}`);
    };
    await node.create("annotation", "points");
    const refusals = await attempts("aaa2");
    expect(refusals).toEqual(await attempts("aaa3"));
    expect(new Set(refusals).size).toBe(1);
    expect(refusals[0]).toMatch(/^403/);
    await labels.bytes(`raw/0_1_2/${halves.box}?roi=region,aaa2`);
  });
});

describe("a link", () => {
  it("reads its folder with no header, until it expires", async () => {
    const link = await linkTo(admin.api, `/precomputed/${OWN}`, "1h");
    expect(await link.get("labels/info")).toEqual(await layerOf(labels).get("info"));
    later(3_600_001);
    expect(await link.refusal("GET", "labels/info", undefined, 401).finally(vi.useRealTimers)).toMatch(/expired/);
  });

  it("can do no more than the token that made it, and falls with that", async () => {
    const maker = await issue("maker", "write", { repo: OWN, expires: "1h" });
    const link = await linkTo(maker.api, `/precomputed/${OWN}/labels`, "30d");
    expect(link.expires).toBeLessThan(Date.now() + 3_600_001);
    await (await linkTo(maker.api, `/precomputed/${OTHER}`)).refusal("GET", "region/info", undefined, 403);
    await server.api.refusal("GET", `link/${link.token}/precomputed/${OWN}:master/labels/info`, undefined, 403);
    await link.get("info");
    await admin.api.post("api/auth/revoke", { id: maker.id });
    await link.refusal("GET", "info", undefined, 401);
  });

  it("is no bearer token, as a bearer token is no link, and writes nothing by a GET", async () => {
    const link = await linkTo(admin.api, "/sisf/brain");
    await link.refusal("GET", "skeleton_api/delete/1", undefined, 403);
    await bearing(server, link.token).api.refusal("GET", "sisf/brain/info", undefined, 401);
    await server.api.refusal("GET", `link/${admin.token}/sisf/brain/info`, undefined, 401);
    for (const body of [{ path: "/api" }, { path: "/sisf/%" }, { path: "/sisf/a", expires: "never" }])
      await admin.api.refusal("POST", "api/auth/links", body);
  });
});

it("marks no private answer for a shared cache, and lets a page send its token", async () => {
  const pinned = `${OWN}@${await own.mutationId()}`;
  const caching = async (api: Api, path: string, headers = {}) =>
    (await api.send("GET", path, undefined, headers)).headers["cache-control"];
  const forever = "private, max-age=31536000, immutable";
  expect(await caching(layerOf(labels, pinned), "info")).toBe(forever);
  expect(await caching(layerOf(labels, pinned), "info", { "If-None-Match": "*" })).toBe(forever);
  const link = await linkTo(admin.api, `/precomputed/${pinned}`);
  expect(await caching(link, "labels/info")).toBe(forever);
  expect(await caching(link, "labels/absent")).toBe("no-store");
  expect(await caching(layerOf(labels), "info")).toBe("private, no-cache");
  expect(await caching(new Instance(own, "labels"), "size/1")).toBe("private, no-store");
  const preflight = await server.api.send("OPTIONS", "api/repos/info", undefined, { Origin: "https://a.example" });
  expect(preflight.headers["access-control-allow-headers"]).toMatch(/Authorization/);
});
