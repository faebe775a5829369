import { describe, expect, it } from "vitest";
import { Api, Instance, Node } from "../support/api.js";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { commandFor, proxyTo } from "./harness.js";

const server = await TestServer.start();
const { ok, failure, attempt } = commandFor(server);
const lastWord = (reply: string) => reply.split(" ").at(-1)!;
const instancesOf = async (node: Node) =>
  Object.keys((await node.repo.get<{ DataInstances: object }>("info")).DataInstances);

it("builds a DAG, with DVID's replies", async () => {
  const root = lastWord(await ok("repos new"));
  const [short, side] = [root.slice(0, 8).toUpperCase(), "b".repeat(32)];
  expect(await failure(`repo ${short} newversion`)).toMatch(/must be committed/);
  expect(await ok(`repo ${short} commit threshold=0.5`)).toBe(`Committed node ${root}`);
  expect(await ok(`repo ${short} branch side ${side}`)).toBe(`Branch ${side} added to node ${root}`);
  const { child } = JSON.parse(await ok(`repo ${short} newversion --json`)) as { child: string };
  await ok(`repo ${short}:side commit -m aside`);
  await ok(`repo ${short}:master commit onward`);
  const reply = await ok(`repo ${short}:master merge ${short}:side,`);
  expect(reply).toBe(`Parents [${child} ${side}] merged into node ${lastWord(reply)}`);
  expect((await ok(`repo ${short}:master~1 log`)).replaceAll(/ \d{4}-\S+ \S+/g, "").split("\n")).toEqual([
    `*   ${lastWord(reply)} (master, open) merge of parents [${child} ${side}]`,
    "|\\",
    `* | ${child} onward`,
    `| * ${side} (side) aside`,
    "|/",
    `* ${root} threshold=0.5`,
  ]);
});

it("changes master, and hides a branch", async () => {
  const root = await Node.ofNewRepo(server);
  const [, side] = [await root.child(), await root.child("side")];
  expect(await ok(`repo ${side.uuid} make-master old`)).toBe(`Made branch from ${side.uuid} the new master`);
  expect(await ok(`repo ${root.uuid} hide-branch old`)).toBe(`Hid branch old in repo with UUID ${root.uuid}`);
  expect(JSON.parse(await ok(`repo ${root.uuid} log --json`))).toMatchObject([
    { UUID: side.uuid, Branch: "" },
    { UUID: root.uuid },
  ]);
});

it("makes, fills, copies, renames and deletes an instance with an awkward name", async () => {
  const node = new Node(server, lastWord(await ok("repos new a b PassCode=s&t")));
  const [repo, name, key] = [`repo ${node.uuid}`, "é?#%", "a/b?c=d"];
  await ok(`${repo} NEW keyvalue ${name} VERSIONED=false Tags=a=1,b=2`);
  expect(await new Instance(node, name).get("info")).toMatchObject({
    Base: { Versioned: false, Tags: { a: "1", b: "2" } },
  });
  expect(await ok(`node ${node.uuid} ${name} put ${key}`, { input: Buffer.of(0, 255) })).toBe(
    `Put 2 bytes into key "${key}" for keyvalue "${name}", uuid ${node.uuid}`,
  );
  expect(await failure(`node ${node.uuid} ${name} put ${key}`)).toMatch(/no data/);
  expect(await failure(`node ${node.uuid} ${name} size 1`)).toMatch(/size needs the type labelmap .* is keyvalue/);
  await ok(`${repo} copy ${name} twin`);
  expect(await failure(`${repo} rename twin other`)).toMatch(/passcode/);
  await ok(`${repo} rename twin other s&t`);
  expect(await failure(`${repo} delete othr s&t`)).toMatch(/did you mean "other"/);
  expect(await ok(`${repo} delete ${name} s&t`)).toBe(
    `Started deletion of data instance "${name}" from repo with root ${node.uuid}`,
  );
  expect(await instancesOf(node)).toEqual(["other"]);
  expect(await node.bytes(`other/key/${encodeURIComponent(key)}`)).toEqual(Buffer.of(0, 255));
  expect(await ok(`${repo} storage-details`)).toMatch(/^other +keyvalue +\d+$/m);
});

it("asks on a terminal before it deletes", async () => {
  const { node } = await server.create("keyvalue");
  for (const input of ["\n", "no\n", ""])
    for (const line of [`repo ${node.uuid} delete data`, `repos delete ${node.uuid}`])
      expect(await failure(line, { isTTY: true, input })).toMatch(/^Delete .*\[y\/N\] dvid: nothing was deleted/);
  expect(await instancesOf(node)).toEqual(["data"]);
  await ok(`repo ${node.uuid} delete data`, { isTTY: true, input: "Y\n" });
  expect(await instancesOf(node)).toEqual([]);
  expect(await failure(`repos delete ${(await node.child()).uuid}`)).toContain(`the root, ${node.uuid}`);
  expect(await ok(`repos delete ${node.uuid} -y`, { isTTY: true })).toBe(`Started deletion of repo ${node.uuid}.`);
  expect(await ok("repos list")).not.toContain(node.uuid);
});

it("edits bodies whose labels are beyond 2^53", async () => {
  const labels = await server.create("labelmap");
  const [a, b, renamed] = [2n ** 63n + 1n, 2n ** 63n + 3n, 2n ** 60n + 1n];
  const voxels = Voxels.painted([0, 0, 0], [64, 64, 64], (x) => (x < 16 ? a : b));
  await labels.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
  const node = `node ${labels.node.uuid} data`;
  await ok(`${node} merge ${a},${b} --user ada`);
  expect(await labels.get(`lastmod/${a}`)).toMatchObject({ "last mod user": "ada", "last mod app": "dvid" });
  expect(await ok(`${node} size ${a} --json`)).toBe(`[{"Label":${a},"Size":262144}]`);
  expect(await ok(`${node} size ${a} ${b} --supervoxels`)).toBe("65536\n196608");
  expect(await failure(`${node} size ${b}`)).toBe(`dvid: body ${b} was not found\n`);
  expect(lastWord(await ok(`${node} cleave ${a} [${b}]`))).toBe(`${b + 1n}`);
  await ok(`${node} renumber ${renamed} ${b + 1n}`);
  expect(await labels.labels("mapping", [a, b])).toEqual([a, renamed]);
  expect(await ok(`${node} set-nextlabel 10 20`)).toBe("Set next label ID to 10 with next label ceiling 20.");
  expect(await labels.get("info")).toMatchObject({ Extended: { NextLabelCeiling: 20 } });
});

it("lets no control character from the server reach the terminal", async () => {
  const alias = "red\x1b[31m\x9b\u202e\nline";
  const node = await Node.ofNewRepo(server, { alias });
  await node.post("note", { note: alias });
  for (const line of ["repos list", "repos list --json", `repo ${node.uuid} log`]) {
    const reply = await ok(line);
    expect(reply).toContain("red\\u001b[31m\\u009b\\u202e");
    expect(reply).not.toContain("\nline");
  }
  expect(JSON.parse(await ok("repos list --json"))).toContainEqual(expect.objectContaining({ Alias: alias }));
});

it("warns of a setting that it ignores", async () => {
  expect(await attempt("repos new a b colour=red")).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/no setting "colour"/) as string,
  });
});

describe("with an admin token", async () => {
  const guarded = await TestServer.start({ config: { adminToken: "se cret&" } });

  it("sends it to administrative routes alone, and never shows it", async () => {
    const requests: string[] = [];
    const admin = commandFor(await proxyTo(guarded, (request) => requests.push(request)), {
      DVID_ADMIN_TOKEN: "se cret&",
    });
    const { stdout, stderr } = await admin.attempt("-verbose repos new");
    expect(stderr).toMatch(/^POST http:\S+\/api\/repos\n$/);
    const root = lastWord(stdout.trim());
    for (const line of [
      "new keyvalue a",
      "new labelmap seg",
      "copy a b",
      "rename b c",
      "delete c",
      "storage-details",
      "commit",
      "log",
    ])
      await admin.ok(`repo ${root} ${line}`);
    await admin.attempt(`node ${root} seg set-nextlabel 5`);
    expect(await admin.failure(`node ${root} a put k`, { input: "v" })).toMatch(/locked node/);
    const privileged = requests.filter((request) => request.includes("admintoken"));
    expect(privileged.map((request) => request.split("?")[0].replaceAll(/\/api|\/[\da-f]{32}/g, ""))).toEqual([
      "POST /repos",
      "POST /repo/copy",
      "POST /repo/rename",
      "DELETE /repo/instance",
      "GET /repo/storage-details",
      "POST /node/seg/set-nextlabel/5",
    ]);
  });

  it("says when it is missing or wrong", async () => {
    expect(await commandFor(guarded).failure("shutdown")).toMatch(/DVID_ADMIN_TOKEN is not set/);
    expect(await commandFor(guarded, { DVID_ADMIN_TOKEN: "x" }).failure("shutdown")).toMatch(/not the server's token/);
    expect(await new Api(guarded).text("api/heartbeat")).toBe("OK");
  });
});
