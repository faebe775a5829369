import { execFileSync } from "node:child_process";
import { linkSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { encodeTar } from "../../src/formats/tar.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { withSlabs } from "../support/slabs.js";
import { joined } from "../support/streams.js";
import { untar } from "../support/tar.js";

const server = await TestServer.start();

async function synced(settings = {}) {
  const labelmap = await withSlabs(server);
  const meshes = await labelmap.node.create("tarsupervoxels", "meshes", { Extension: "drc", ...settings });
  await meshes.post("sync", { sync: labelmap.name });
  return { labelmap, meshes };
}

function tarOf(files: Record<string, string | Buffer>) {
  async function* batches() {
    yield await Promise.resolve(Object.entries(files).map(([key, value]) => ({ key, value: Buffer.from(value) })));
  }
  return joined(encodeTar(batches()));
}

it("gives a body's files as its supervoxels change", async () => {
  const { labelmap, meshes } = await synced();
  await meshes.post("supervoxel/1", "one");
  await meshes.post("supervoxel/2", "");
  await labelmap.post("merge", [3, 1, 2]);
  const files = [
    ["1.drc", "one"],
    ["2.drc", ""],
    ["3.missing", ""],
  ];
  expect(await untar(await meshes.bytes("tarfile/3"))).toEqual(files);
  expect([await meshes.get("missing/3"), await meshes.get("exists", [2, 3])]).toEqual([[3], [true, false]]);
  expect((await meshes.send("HEAD", "tarfile/3")).status).toBe(400);
  expect(await meshes.refusal("GET", "missing/1")).toMatch(/has no supervoxels/);

  const child = await meshes.child();
  await child.post("load", await meshes.bytes("tarfile/3"));
  await child.post("supervoxel/3", "three");
  await child.ok("HEAD", "tarfile/3");
  await child.ok("DELETE", "supervoxel/1");
  await child.refusal("GET", "supervoxel/1", undefined, 404);
  expect(await untar(await meshes.bytes("tarfile/3"))).toEqual(files);
  expect(await meshes.refusal("POST", "load", "")).toMatch(/locked node/);
});

it("reads the labelmap at the version asked for, even if it is unversioned itself", async () => {
  const { labelmap, meshes } = await synced({ versioned: false });
  const child = await labelmap.child();
  await child.post("merge", [1, 2, 3]);
  await meshes.in(child.node).post("supervoxel/1", "one");
  expect([await meshes.in(child.node).get("missing/1"), await meshes.get("missing/1")]).toEqual([[2, 3], []]);
});

it("has an extension, and needs a labelmap for bodies", async () => {
  const meshes = await server.create("tarsupervoxels");
  expect((await meshes.get("info")).Extended).toEqual({ Extension: "dat" });
  await meshes.post("info", { extension: "obj" });
  expect((await meshes.get("info")).Extended).toEqual({ Extension: "obj" });
  expect(await meshes.refusal("POST", "info", { Extension: "/../x" })).toMatch(/Extension must/);
  expect(await meshes.refusal("GET", "tarfile/1")).toMatch(/not synced/);
});

it.each(["gnu", "pax", "ustar", "v7"])("loads a folder that tar packed as %s", async (format) => {
  const folder = freshFolder();
  const inner = join(folder, "m".repeat(format === "v7" ? 5 : 96));
  mkdirSync(inner, { recursive: true });
  const large = Buffer.alloc(300_000, format);
  for (const name of ["._1.drc", ".DS_Store"]) writeFileSync(join(inner, name), "clutter");
  writeFileSync(join(inner, "1.drc"), large);
  writeFileSync(join(folder, "18446744073709551615.drc"), "twice");
  linkSync(join(folder, "18446744073709551615.drc"), join(folder, "2.drc"));
  const pack = (...flags: string[]) => execFileSync("tar", ["-cf-", `--format=${format}`, ...flags, "-C", folder, "."]);
  for (const tar of [pack(), pack("-z")]) {
    const meshes = await server.create("tarsupervoxels", { Extension: "drc" });
    await meshes.post("load", tar);
    expect((await meshes.bytes("supervoxel/1")).equals(large)).toBe(true);
    for (const id of ["2", "18446744073709551615"]) expect(await meshes.text(`supervoxel/${id}`)).toBe("twice");
    expect(await meshes.get("mutations")).toMatchObject([{ Action: "load-supervoxels", Files: 3 }]);
  }
  symlinkSync("2.drc", join(folder, "3.drc"));
  const meshes = await server.create("tarsupervoxels", { Extension: "drc" });
  expect(await meshes.refusal("POST", "load", pack())).toMatch(/symbolic link/);
});

const sound = await tarOf({ "1.drc": Buffer.alloc(200_704), "2.drc": "two" });

it.each<[Buffer | string, RegExp]>([
  [sound.subarray(0, 100_000), /damaged in or after "1.drc"/],
  [sound.subarray(0, 201_300), /damaged/],
  [Buffer.from(sound).fill(7, 201_220, 201_221), /damaged/],
  [gzipSync(sound).subarray(0, -4), /damaged gzip/],
  ["mesh".repeat(1e6), /not a tar file/],
  [await tarOf({ "1.drc": "", "2.obj": Buffer.alloc(4e6) }), /"2.obj" in the tar file: its name/],
  [await tarOf({ "1.drc": "", "0.drc": "" }), /background/],
  [await tarOf({ "a/1.drc": "", "b/1.drc": "" }), /same supervoxel/],
])("refuses bad tar file %#, and stores none of it", async (tar, reason) => {
  const meshes = await server.create("tarsupervoxels", { Extension: "drc" });
  expect(await meshes.refusal("POST", "load", tar)).toMatch(reason);
  expect(await meshes.get("exists", [1])).toEqual([false]);
});

it("loads an archive that was never closed, and one longer than a pack", async () => {
  const { labelmap, meshes } = await synced();
  await meshes.post("load", sound.subarray(0, -1024));
  expect(await meshes.text("supervoxel/2")).toBe("two");
  const tar = await tarOf(Object.fromEntries([1, 2, 3, 4].map((id) => [`${id}.drc`, Buffer.alloc(12e6, id)])));
  await meshes.post("load", tar);
  await labelmap.post("merge", [1, 2, 3, 4]);
  expect((await meshes.bytes("tarfile/1")).equals(tar)).toBe(true);
});

it("makes a tar file no faster than it is read, and stops when its reader does", async () => {
  let taken = 0;
  let ended = () => {};
  const end = new Promise<void>((resolve) => (ended = resolve));
  async function* endless() {
    try {
      for (;;) yield await Promise.resolve([{ key: String(taken++), value: Buffer.alloc(2 ** 20) }]);
    } finally {
      ended();
    }
  }
  const tar = encodeTar(endless());
  await tar.next();
  await new Promise((resolve) => setTimeout(resolve, 50));
  expect(taken).toBeLessThan(4);
  await tar.return(undefined);
  await end;
});
