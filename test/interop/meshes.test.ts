// cloud-volume and trimesh read our meshes.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { commandFor } from "../cli/harness.js";
import { TestServer } from "../support/server.js";
import { newPath } from "../support/volumes.js";
import { Voxels } from "../support/voxels.js";
import { python } from "./python.js";

const CORTEX = fileURLToPath(new URL("../../../shared/data/labels/cortex.blocks", import.meta.url));
const server = await TestServer.start();
const dvid = commandFor(server);

test("every format gives the same ball, live and exported", async () => {
  const label = 2n ** 63n + 1n;
  const ball = Voxels.painted([-64, 64, 0], [128, 128, 192], (x, y, z) =>
    Math.hypot(x + 0.5, y - 127.5, z - 99.5) < 40 ? (x < 9 ? label : 5) : 0,
  );
  const labels = await server.create("labelmap", { VoxelSize: "4,6,10", MaxDownresLevel: 1 });
  await labels.post(`raw/0_1_2/${ball.box}`, ball.bytes);
  await labels.post("merge", [label, 5]);
  const [sharded, legacy, { uuid }] = [newPath(), newPath(), labels.node];
  await dvid.ok(`export ${uuid} data ${sharded} --meshes`);
  await dvid.ok(`export ${uuid} data ${legacy}`);
  await dvid.ok(`precomputed mesh ${legacy} --legacy`);
  const read = await python<Record<string, { closed: boolean; volume: number; centre: number[] }>>(
    `
    import io, urllib.request, trimesh
    from cloudvolume import CloudVolume
    label = int(args["label"])
    def volume(url, **more): return CloudVolume("precomputed://" + url, progress=False, **more)
    meshes = {f"{name} {lod}": volume(args[name]).mesh.get(label, lod=lod)[label] for name in ("live", "sharded") for lod in (0, 1)}
    meshes["live legacy"] = volume(args["live"], mesh_dir="legacy_mesh").mesh.get(label)
    meshes["legacy"] = volume(args["legacy"]).mesh.get(label)
    for kind in ("obj", "ply", "glb"):
      meshes[kind] = trimesh.load_mesh(io.BytesIO(urllib.request.urlopen(f"{args['file']}?format={kind}").read()), kind)
    meshes = {name: trimesh.Trimesh(mesh.vertices, mesh.faces) for name, mesh in meshes.items()}
    answer({name: {"closed": bool(m.is_volume), "volume": m.volume, "centre": m.center_mass.tolist()} for name, m in meshes.items()})`,
    {
      label: String(label),
      live: `${server.url}/precomputed/${uuid}/data`,
      file: `${server.url}/api/node/${uuid}/data/mesh/${label}`,
      sharded: `file://${sharded}`,
      legacy: `file://${legacy}`,
    },
  );
  expect(Object.keys(read)).toHaveLength(9);
  for (const [name, { closed, volume, centre }] of Object.entries(read)) {
    expect(closed, name).toBe(true);
    expect(Math.abs(volume / ((4 / 3) * Math.PI * 40 ** 3 * 240) - 1), name).toBeLessThan(0.05);
    expect(Math.hypot(centre[0] / 4, centre[1] / 6 - 128, centre[2] / 10 - 100), name).toBeLessThan(0.5);
  }
});

test.skipIf(!existsSync(CORTEX))("bodies of the cortex are closed, and within 3% of their voxels' volume", async () => {
  const { uuid } = JSON.parse(await dvid.ok(`import ${CORTEX} --voxel-size 32,32,40 --json`)) as { uuid: string };
  const labels = server.api.at(`api/node/${uuid}/cortex`);
  const listed = new BigUint64Array(new Uint8Array(await labels.bytes("listlabels?sizes=true")).buffer);
  const large = Array.from(
    { length: listed.length / 2 },
    (_, at) => [String(listed[2 * at]), Number(listed[2 * at + 1])] as const,
  )
    .filter(([, size]) => size > 100_000)
    .filter((_, at) => at % 15 === 0);
  const read = await python<[boolean, number][]>(
    `
    import io, urllib.request, trimesh
    meshes = (trimesh.load_mesh(io.BytesIO(urllib.request.urlopen(url).read()), "ply") for url in args)
    answer([[bool(mesh.is_volume), mesh.volume] for mesh in meshes])`,
    large.flatMap(([label]) =>
      ["&error=0", ""].map((query) => `${server.url}${labels.path}/mesh/${label}?format=ply${query}`),
    ),
  );
  expect(large.length).toBeGreaterThan(10);
  for (const [at, [closed, volume]] of read.entries()) {
    const [label, size] = large[at >> 1];
    expect([closed, Math.abs(volume / (size * 32 * 32 * 40) - 1) < 0.03], `${label}, ${volume}`).toEqual([true, true]);
  }
});
