// cloud-volume reads live and exported skeletons, and is held against what navis makes of the files that come back.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { commandFor } from "../cli/harness.js";
import type { Instance } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { FORK, line, listOf } from "../support/skeletons.js";
import { withSlabs } from "../support/slabs.js";
import { python } from "./python.js";

const REAL = fileURLToPath(new URL("../../../shared/data/skeletons/", import.meta.url));
const server = await TestServer.start();
const dvid = commandFor(server);

/** It fails at a difference, and gives the number of nodes in each file. */
const COMPARE = `
  import navis, numpy as np, requests
  from cloudvolume import CloudVolume
  from ngsidekick import segment_properties_to_dataframe
  sources = [CloudVolume(url, progress=False) for url in args["urls"]]
  table = segment_properties_to_dataframe(requests.get(args["properties"]).json())
  measures = []
  for id in map(int, args["ids"]):
    neuron = navis.read_swc(f"{args['files']}/{id}.swc", precision=64)
    nodes = neuron.nodes
    row = {node: at for at, node in enumerate(nodes.node_id)}
    edges = sorted((row[parent], row[node]) for node, parent in zip(nodes.node_id, nodes.parent_id) if parent >= 0)
    for source in sources:
      skeleton = source.skeleton.get(id)
      np.testing.assert_allclose(skeleton.vertices, args["unit"] * nodes[["x", "y", "z"]].values, rtol=1e-6)
      np.testing.assert_allclose(skeleton.radius, nodes.radius, rtol=1e-6)
      assert sorted(map(tuple, skeleton.edges.tolist())) == edges
    np.testing.assert_allclose(table.loc[id, ["nodes", "cable_length"]].astype(float), [len(nodes), neuron.cable_length], rtol=1e-6)
    measures.append(len(nodes))
  answer(measures)`;

async function expectAgreement(skeletons: Instance, unit: number, volumes: string[] = []) {
  const [files, out, listed] = [freshFolder(), freshFolder(), await listOf(skeletons)];
  // navis refuses tabs among spaces.
  for (const { id } of listed)
    writeFileSync(join(files, `${id}.swc`), (await skeletons.text(`skeleton/${id}`)).replaceAll("\t", " "));
  for (const words of ["sharded", "plain --unsharded"])
    await dvid.ok(`export ${skeletons.node.uuid} ${skeletons.name} ${out}/${words}`);
  const live = server.url + layerOf(skeletons).path;
  const urls = [...volumes, `precomputed://${live}`, `file://${out}/sharded`, `file://${out}/plain`];
  const [ids, properties] = [listed.map(({ id }) => String(id)), `${live}/segment_properties/info`];
  expect(await python(COMPARE, { files, ids, unit, urls, properties })).toEqual(listed.map(({ nodes }) => nodes));
}

test("skeletons by themselves, and through their labelmap", async () => {
  const [labelmap, out] = [await withSlabs(server), freshFolder()];
  const skeletons = await labelmap.node.create("skeletons", "traces");
  await skeletons.post("sync", { sync: labelmap.name });
  await skeletons.post("skeleton/1", FORK);
  await skeletons.post(`skeleton/${2n ** 63n - 1n}`, line(500));
  for (const { name } of [labelmap, skeletons]) await dvid.ok(`export ${labelmap.node.uuid} ${name} ${out}`);
  await expectAgreement(skeletons, 8, [`precomputed://${server.url}${layerOf(labelmap).path}`, `file://${out}`]);
});

test.skipIf(!existsSync(REAL))("real neurons", async () => {
  const skeletons = await server.create("skeletons");
  await dvid.ok(["import", REAL, "--repo", skeletons.node.uuid, "--name", skeletons.name]);
  await expectAgreement(skeletons, 1);
});
