import { once } from "node:events";
import { beforeAll, describe, expect, it } from "vitest";
import type { RepoInfo } from "../../src/client/answers.js";
import { commandFor, proxyTo } from "../cli/harness.js";
import { Api, Instance, Node } from "../support/api.js";
import { launch } from "../support/command.js";
import { TestServer } from "../support/server.js";
import { following, site, xsIn } from "../support/synapses.js";
import { Voxels } from "../support/voxels.js";
import { mappingOps } from "../support/wire.js";
import { answersOf, asDvid, BIG, BLOCKS, labelRepo, maskIn, richRepo, slabs } from "./repo-import.fixture.js";

interface Report {
  copied: Record<string, number>;
  pending: string[];
  differences: { instance?: string; version?: string; what: string }[];
  leftBehind: object[];
  notes: object[];
}

const source = await TestServer.start();
const target = await TestServer.start();
const dvid = commandFor(target);
const here = ({ uuid }: Node) => new Node(target, uuid);
const json = (value: unknown) => ({ bytes: Buffer.from(JSON.stringify(value)) });

async function imported({ uuid }: Node, flags = "", from: { url: string } = source, status = 0): Promise<Report> {
  const { code, stdout, stderr } = await dvid.attempt(`repo import ${from.url} ${uuid} --json ${flags}`.trim());
  expect(code, stdout + stderr).toBe(status);
  return JSON.parse(stdout) as Report;
}

async function expectSame({ uuid }: Node, leaveOut?: RegExp) {
  expect(await answersOf(target, uuid, leaveOut)).toEqual(await answersOf(source, uuid, leaveOut));
}

describe("a repo with every type", () => {
  let repo: Awaited<ReturnType<typeof richRepo>>;
  beforeAll(async () => {
    repo = await richRepo(source);
  });

  it("is left alone by a dry run", async () => {
    expect((await imported(repo.root, "--dry-run")).pending).toHaveLength(6);
    expect(await target.api.get("api/repos/info")).not.toHaveProperty(repo.root.uuid);
  });

  it("gives the same answers at every version", async () => {
    expect(await imported(repo.edited)).toMatchObject({
      differences: [],
      leftBehind: [],
      notes: [],
      copied: { versions: 6 },
    });
    await expectSame(repo.root);
    const [{ Split }] = await repo.right.get<{ Split: string }[]>("seg/mutations");
    expect(await here(repo.right).bytes(`seg/blobstore/${Split}`)).toEqual(
      await repo.right.bytes(`seg/blobstore/${Split}`),
    );
  });

  it("has the lineage that it had", async () => {
    for (const body of [1, 2, 3, 4, 6, 9, 11, 700, BIG]) {
      const path = `seg/lineage/${body}`;
      expect(await here(repo.merged).get(path), path).toEqual(await repo.merged.get(path));
    }
    const path = `seg/history/1/${repo.root.uuid}/${repo.merged.uuid}`;
    expect(await here(repo.merged).get(path)).toEqual(await repo.merged.get(path));
    expect(await here(repo.edited).get("seg/mutations?userid=bob")).toMatchObject([{ Action: "cleave-complete" }]);
  });

  it("publishes nothing, and refuses the archive to @ and undo", async () => {
    const node = here(repo.merged);
    expect(await node.repo.text("events?since=0&follow=false")).not.toContain("data:");
    const [{ MutationID, Timestamp }] = await here(repo.edited).get<{ MutationID: number; Timestamp: string }[]>(
      "seg/mutations",
    );
    for (const [method, path] of [
      ["GET", `@${MutationID}/seg/size/1`],
      ["GET", `@${Timestamp.slice(0, 23).replace(" ", "T")}/seg/size/1`],
      ["GET", `/seg/index/1?mutid=${MutationID}`],
      ["POST", `/seg/undo/${MutationID}`],
      ["POST", `/seg/undo?user=ada&since=${MutationID - 1}`],
      ["POST", "/seg/undo?user=bob&since=2001-01-01"],
    ])
      expect(await target.api.refusal(method, `api/node/${node.uuid}${path}`)).toContain("records are an archive");
    expect(await node.post(`seg/undo?user=ada&since=${MutationID}`)).toEqual({ Undone: [] });
  });

  it("gets what has changed since, and then nothing", async () => {
    const { root, merged } = repo;
    await merged.post("seg/cleave/10", [11]);
    await merged.post("files/key/a", "again");
    await merged.post("shared/key/y", "2");
    await merged.post("seg/resolution", [1, 2, 3]);
    await merged.post("files/tags", { kind: "notes" });
    await root.repo.post("rename", { from: "uint16blk", to: "wide" });
    const next = await merged.child();
    await next.post("seg/split-supervoxel/14", maskIn(14));
    await next.post("points/elements", [site(38)]);
    await next.post("neurons/key/1?u=bob", { bodyid: 1, status: "Traced" });
    await (await next.create("labelmap", "late", BLOCKS)).post(`raw/0_1_2/${slabs.box}`, slabs.bytes);
    await target.restart();

    expect(await imported(root)).toMatchObject({ differences: [], copied: { versions: 1, values: 3 } });
    await expectSame(root);
    expect((await imported(root)).copied).toEqual({});
    expect(target.errors).toEqual([]);
  });
});

it("goes on with ids a billion higher, and with edits that can be undone", async () => {
  const root = await labelRepo(source);
  await imported(root);
  const seg = new Instance(here(root), "seg");
  const { "mutation id": last } = await seg.get<Record<string, number>>("lastmod/1");
  await seg.refusal("POST", `merge?ifmutid=${last - 1}`, [4, 1], 409);
  const { MutationID } = await seg.post(`merge?ifmutid=${last}`, [4, 1]);
  expect(MutationID).toBeGreaterThan((await root.mutationId()) + 1e9);
  expect(await seg.get("lineage/2")).toMatchObject({ descendants: [4], edits: [{ MutationID: last }, { MutationID }] });
  expect((await seg.node.repo.text("events?since=0&follow=false")).match(/^data:/gm)).toHaveLength(1);
  expect(await new Node(target, `${root.uuid}@${MutationID - 1}`).labels("seg/supervoxels/1")).toEqual([1n, 2n, 3n]);
  await seg.post(`undo/${MutationID}`);
  expect(await seg.labels("supervoxels/1")).toEqual([1n, 2n, 3n]);
});

it("reads only what the records imply, and only reads, without the token", async () => {
  const root = await labelRepo(source);
  const child = await root.child();
  await child.post("seg/merge", [4, 5]);
  await child.post("seg/split-supervoxel/13", maskIn(13));
  const old = await asDvid(source);
  const { stdout } = await dvid.attempt(`repo import ${old.url} ${root.uuid}`, { env: { DVID_ADMIN_TOKEN: "secret" } });
  expect(stdout).toContain("A sample of every version is the same");
  const copying = old.requests
    .slice(0, old.requests.lastIndexOf(`/api/repo/${root.uuid}/info`))
    .filter((path) => path.includes(child.uuid));
  expect(copying.filter((path) => /mappings|listlabels/.test(path))).toEqual([]);
  expect(copying.flatMap((path) => /blocks\/(.*)\?/.exec(path)?.[1] ?? [])).toEqual([
    "16_32_16/48_0_0",
    "16_16_16/16_0_0",
  ]);
  expect(old.requests.join()).not.toContain("secret");
  await expectSame(root);
});

it("reports what was posted directly, and --full corrects it under the later versions", async () => {
  const root = await labelRepo(source);
  await (await following(new Instance(root, "seg"), "annotation", "points")).post("elements", [site(17), site(21)]);
  const posted = await root.child();
  const painted = Voxels.painted([16, 0, 0], [16, 16, 16], (x) => (x < 20 ? 1 : 900));
  await posted.post(`seg/raw/0_1_2/${painted.box}`, painted.bytes);
  await posted.post(
    "seg/mappings",
    mappingOps([
      [3, [3]],
      [77, [78]],
    ]),
  );
  const later = await posted.child();
  await later.post("seg/merge", [10, 1]);

  const { differences } = await imported(root, "", source, 1);
  const kinds = differences.filter(({ version }) => version === posted.uuid).map(({ what }) => what.split(":")[0]);
  expect(kinds).toEqual(["mapped supervoxels", "bodies", "blocks"]);
  expect(await imported(root, "--full")).toMatchObject({ differences: [], copied: { versions: 1 } });
  await target.restart();
  await expectSame(root);
  expect(await xsIn(here(later), "points/label/10")).toEqual([17]);
});

it("resumes after it was killed, and outlasts broken connections", async () => {
  const root = await Node.ofNewRepo(source);
  const gray = await root.create("uint8blk", "gray", { BlockSize: "2,2,2" });
  await gray.post("raw/0_1_2/32_32_16/0_0_0", Buffer.from(Array.from({ length: 2 ** 14 }, (_, at) => at % 253)));
  await (await root.create("labelmap", "seg", BLOCKS)).post(`raw/0_1_2/${slabs.box}`, slabs.bytes);
  await (await root.child()).post("seg/merge", [1, 2]);

  let reads = 0;
  const slow = await proxyTo(source, async (request) => {
    if (!request.includes("subvolblocks")) return;
    // Progress is saved every two seconds.
    if (++reads === 3) await new Promise((resolve) => setTimeout(resolve, 2100));
    if (reads === 5) await (child.kill("SIGKILL"), once(child, "exit"));
  });
  const { child, ended } = launch(["repo", "import", slow.url, root.uuid, "--threads", "1"], {
    env: { DVID_SERVER: target.url },
  });
  expect((await ended).code).toBeNull();
  expect(await here(root).get("status")).toEqual({ Locked: false });

  const [seen, cut] = [[] as string[], new Set<string>()];
  const cutOnce = (request: string) => {
    const kind = /\/(mutations|indices|progress|blocks|records)\b/.exec(request)?.[1] + request.slice(0, 3);
    return cut.size < cut.add(kind).size && !kind.startsWith("undefined") ? "cut" : undefined;
  };
  const [from, to] = [
    await proxyTo(source, (request) => (seen.push(request), cutOnce(request))),
    await proxyTo(target, cutOnce),
  ];
  const { copied } = await imported(root, `--server ${to.url}`, from);
  expect(copied.blocks).toBe(2048 - 4 * 256);
  expect(seen.find((request) => request.includes("subvolblocks"))).toMatch(/\/0_0_[68]\?/);
  await expectSame(root);
});

describe("from a DVID", () => {
  it("compares everything if it keeps no records, and finds blocks outside the extents", async () => {
    const root = await labelRepo(source);
    await root.post("seg/extents", { MinPoint: [0, 0, 0], MaxPoint: [5, 5, 5] });
    await (await root.create("labelarray", "array", BLOCKS)).post(`raw/0_1_2/${slabs.box}`, slabs.bytes);
    await (
      await following(new Instance(root, "seg"), "tarsupervoxels", "meshes", { versioned: false })
    ).post("supervoxel/3", "3");
    await (await root.create("keyvalue", "files")).post("key/a", "1");
    const child = await root.child();
    await child.post("seg/split/4", maskIn(4));
    await child.post("array/split/4", maskIn(4));
    await child.post("files/key/a", "2");
    const old = await asDvid(source, (path) =>
      path.endsWith("/mutations") ? { status: 400, bytes: Buffer.from("no jsonstore configured") } : undefined,
    );
    expect(JSON.stringify(await imported(root, "", old))).toContain("keeps no mutation records");
    await expectSame(root, /mutations|array\/(indices|supervoxel-splits)/);
  });

  it("leaves other types behind, and loses only what cannot be read", async () => {
    const root = await labelRepo(source);
    const files = await root.create("keyvalue", "files");
    for (const key of ["a", "damaged", "z"]) await files.post(`key/${key}`, key);
    await root.post("commit");
    let broken = true;
    const old = await asDvid(source, (path, { text, bytes }, body) => {
      if (path.startsWith("/api/repo/")) {
        const info = JSON.parse(text.replaceAll(/\d{19}/g, "1")) as RepoInfo;
        const orphan = { ...info.DAG.Nodes[root.uuid], UUID: "orphan", VersionID: 9, Parents: null };
        const tiles = { Base: { Name: "tiles", TypeName: "imagetile" } };
        return json({
          ...info,
          Log: null,
          DAG: { Nodes: { ...info.DAG.Nodes, orphan } },
          DataInstances: { ...info.DataInstances, tiles },
        });
      }
      if (broken && body.includes("damaged")) return { status: 400, bytes: Buffer.from("bad checksum") };
      const failsLate =
        broken && /blocks\/16_16_16\/0_0_0|blocks\/\d+_\d+_16\/0_0_0/.test(path) && path.includes("scale=1");
      return failsLate ? { bytes: Buffer.concat([bytes, Buffer.from("unable to read this block")]) } : undefined;
    });
    await imported(root, "", old, 1);
    broken = false;
    const { differences, leftBehind } = await imported(root, "", old, 1);
    expect(leftBehind).toMatchObject([
      { version: "orphan" },
      { instance: "tiles", what: "labelvault has no type imagetile" },
    ]);
    expect(differences.filter(({ what }) => what.startsWith("not copied")).map(({ what }) => what)).toEqual([
      expect.stringContaining("block 0,0,0 of scale 1"),
      'not copied: key "damaged": the source answers: bad checksum',
    ]);
    expect(await here(root).get("files/keys")).toEqual(["a", "z"]);
    expect((await imported(root, "--full", old)).copied).toEqual({ blocks: 1, values: 1 });
  });

  it("keeps the elements of an annotation whose labels are left behind, however many there are", async () => {
    const root = await labelRepo(source);
    const points = await following(new Instance(root, "seg"), "annotation", "points");
    const sites = Array.from({ length: 1500 }, (_, x) => site(x - 100, "Note", { Prop: { text: "\t".repeat(400) } }));
    await points.post("elements", sites);
    const old = await asDvid(source, (_, { text }) => ({
      bytes: Buffer.from(text.replace('"TypeName":"labelmap"', '"TypeName":"labelblk"')),
    }));
    expect((await imported(root, "", old)).leftBehind).toMatchObject([{ instance: "seg" }, { instance: "points" }]);
    const path = "points/elements/2000_2_2/-100_0_0";
    expect(await here(root).get(path)).toEqual(await root.get(path));
  });

  it("takes a merge whose parents conflict, and a cleave whose supervoxels are in a blob", async () => {
    const root = await labelRepo(source);
    await (
      await following(new Instance(root, "seg"), "annotation", "points")
    ).post("elements", [site(13), site(17), site(21)]);
    await root.create("keyvalue", "files");
    const [left, right] = [await root.child(), await root.child("side")];
    await left.post("seg/merge", [4, 5]);
    await right.post("seg/merge", [4, 6, 7, 8]);
    for (const side of [left, right]) await side.post("files/key/a", side.uuid);
    await right.post("commit");
    const merged = await left.child();
    const { CleavedLabel } = await merged.post<{ CleavedLabel: bigint }>("seg/cleave/1", [2, 3]);
    const { reference } = await root.post<{ reference: string }>("seg/blobstore", { CleavedSupervoxels: [2, 3] });
    const old = await asDvid(source, (path, { text }) => {
      if (path.startsWith("/api/repo/"))
        return { bytes: Buffer.from(text.replace('"Parents":[2]', '"Parents":[2,3]')) };
      return path.endsWith("mutations")
        ? { bytes: Buffer.from(text.replace('"CleavedSupervoxels":[2,3]', `"DataRef":"${reference}"`)) }
        : undefined;
    });
    await imported(root, "", old);
    for (const path of [
      "seg/largest/100",
      `seg/raw/0_1_2/${slabs.box}`,
      "files/key/a",
      "points/label/4",
      "points/label/6",
    ])
      expect(await here(merged).text(path), path).toBe(await merged.text(path));
    expect(await here(merged).get("seg/lineage/1")).toMatchObject({ descendants: [1, CleavedLabel] });
  });
});

describe("refuses", () => {
  it("to overwrite or displace work that was done here", async () => {
    const root = await labelRepo(source);
    const open = await root.child();
    await imported(root);
    const line = `repo import ${source.url} ${root.uuid}`;
    await (await here(root).child("trial")).post("seg/merge", [4, 5]);
    await imported(root);

    await here(open).post("seg/merge", [4, 5]);
    const before = await here(root).mutationId();
    expect(await dvid.failure(line)).toContain(`"seg" has been edited on this server in version ${open.uuid}`);
    expect(await here(root).mutationId()).toBe(before);
    await here(root).repo.ok("DELETE", "instance/seg?imsure=true");
    await imported(root);
    expect(await here(open).labels("seg/supervoxels/4")).toEqual([4n]);

    await Promise.all([open.child(), here(open).child()]);
    expect(await dvid.failure(line)).toContain('both servers have continued branch "master"');
  });

  it("to replace an instance that the source has made anew", async () => {
    const root = await labelRepo(source);
    await imported(root);
    await root.repo.ok("DELETE", "instance/seg?imsure=true");
    await root.create("keyvalue", "seg");
    expect((await imported(root, "", source, 1)).differences[0].what).toContain("another instance of this name");
    expect(await here(root).labels("seg/supervoxels/1")).toEqual([1n, 2n, 3n]);
  });

  it("a repo of its own with that root, a wrong source, and parts", async () => {
    const root = await labelRepo(source);
    await (await Node.ofNewRepo(target, { root: root.uuid })).create("keyvalue", "mine");
    expect(await dvid.failure(`repo import ${source.url} ${root.uuid}`)).toContain("of its own");
    expect(await dvid.failure(`repo import ${source.url} nowhere`)).toContain(
      'cannot read repo "nowhere" from the source',
    );
    expect(await dvid.failure(`repo import ftp://old ${root.uuid}`)).toContain("the source's URL must be like");
    expect(await dvid.failure(`repo import ${source.url} ${root.uuid} --part 0/2`)).toContain("has no parts");
    expect(await here(root).refusal("POST", "mine/key/a?importing=true", "1")).toContain(
      "only for a repo that has been imported",
    );
  });

  it("anyone but an administrator", async () => {
    const guarded = await TestServer.start({ config: { adminToken: "secret" } });
    const root = await labelRepo(source);
    const line = `repo import ${source.url} ${root.uuid}`;
    expect(await commandFor(guarded).failure(line)).toContain("needs admin privileges");
    await commandFor(guarded, { DVID_ADMIN_TOKEN: "secret" }).ok(line);
    const path = `api/node/${root.uuid}/seg/merge?importing=true`;
    expect(await new Api(guarded).refusal("POST", path, [4, 5])).toContain("needs admin privileges");
  });
});
