// nibabel and Neuroglancer's own reader, on what we read and write of streamlines.
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { commandFor } from "../cli/harness.js";
import { importedTo } from "../import/volumes.js";
import { Dice, SEED } from "../support/dice.js";
import { freshFolder } from "../support/folders.js";
import { layerOf } from "../support/layers.js";
import { TestServer } from "../support/server.js";
import { randomTracts, trkOf } from "../support/streamlines.js";
import { python } from "./python.js";

const DATA = fileURLToPath(new URL("../../../shared/data/streamlines/", import.meta.url));
const server = await TestServer.start();
const [dvid, folder] = [commandFor(server), freshFolder()];
const imported = async (path: string) => importedTo(server, await dvid.ok(["import", path, "--json"]));

/** The files for which our JSON, or our export, differs from what nibabel reads in the file itself. */
async function differingOf(paths: string[]): Promise<string[]> {
  const cases = [];
  for (const path of paths) {
    const [instance, copy] = [await imported(path), join(freshFolder(), "copy.trk")];
    await dvid.ok(["export", instance.node.uuid, instance.name, copy]);
    cases.push([path, copy, `${server.url}${instance.path}/streamlines?format=json`]);
  }
  return python(
    `
    import nibabel as nib, numpy as np
    from urllib.request import urlopen
    def agree(path, copy, url):
        theirs, ours = nib.streamlines.load(path), nib.streamlines.load(copy)
        a, b = theirs.tractogram, ours.tractogram
        listed = [tract["points"] for tract in json.load(urlopen(url))["streamlines"]]
        same = lambda x, y: x.keys() == y.keys() and all(np.array_equal(np.vstack(x[k]), np.vstack(y[k])) for k in x)
        return (
            list(map(len, a.streamlines)) == list(map(len, b.streamlines)) == list(map(len, listed))
            and all(np.allclose(np.vstack(a.streamlines), np.vstack(x), 0, 2e-4) for x in (b.streamlines, listed) if len(a))
            and same(a.data_per_point, b.data_per_point)
            and same(a.data_per_streamline, b.data_per_streamline)
            and all(np.array_equal(theirs.header[k], ours.header[k]) for k in ("dimensions", "voxel_sizes", "voxel_to_rasmm"))
        )
    answer([case[0] for case in args if not agree(*case)])`,
    cases,
  );
}

it("agrees with nibabel on every voxel order, against oblique and sheared matrices", async () => {
  const dice = new Dice(SEED);
  const tracts = randomTracts(dice, 8).filter(({ points }) => points.length > 0);
  const paths = upTo(48).map((round) => {
    const axes = ["012", "021", "102", "120", "201", "210"][round >> 3];
    const order = [...axes].map((axis, at) => "RLAPSI"[2 * Number(axis) + ((round >> at) & 1)]).join("");
    const matrix = [...upTo(12).map(() => (dice.below(4000) - 2000) / 1000), 0, 0, 0, 1];
    const layout = { order, matrix, voxel: [1.5, 2, 2.5], bigEndian: round % 2 === 1, version: round % 7 ? 2 : 1 };
    const names = round % 3 ? { scalars: ["heat"], properties: ["half"] } : { count: 0 };
    writeFileSync(join(folder, `${order}.trk`), trkOf(tracts, { ...layout, ...names }));
    return join(folder, `${order}.trk`);
  });
  expect(await differingOf(paths), `seed ${SEED}`).toEqual([]);
});

it.skipIf(!existsSync(DATA))("agrees with nibabel on real files", async () => {
  const files = readdirSync(DATA).filter((file) => file.includes(".trk"));
  expect(await differingOf(files.map((file) => DATA + file))).toEqual([]);
});

/** Compares the lines of every cell, and some by id and by tract, with nibabel's streamlines. Gives the levels. */
async function levelsOf(path: string): Promise<number[]> {
  const [instance, exported] = [await imported(path), freshFolder()];
  await dvid.ok(["export", instance.node.uuid, instance.name, exported]);
  return python(
    `
    import nibabel as nib, numpy as np
    from neuroglancer.read_precomputed_annotations import AnnotationReader
    tractogram = nib.streamlines.load(args[0]).tractogram
    tracts, scalars = tractogram.streamlines, tractogram.data_per_point
    expected = {}
    for id, points in enumerate(tracts):
        steps = np.diff(points.astype(float), axis=0)
        norms = np.linalg.norm(steps, axis=1)
        means = [(values[id][1:] + values[id][:-1]) / 2 for values in scalars.values()]
        own = np.concatenate([[id, norms.sum()], *(values[id] for values in tractogram.data_per_streamline.values())])
        own = np.tile(own, (len(steps), 1))
        rows = np.hstack([points[:-1], points[1:], own[:, :2], steps / np.maximum(norms, 1e-30)[:, None], *means, own[:, 2:]])
        expected.update({(id << 32) + at: row for at, row in enumerate(rows)})

    def check(lines):
        found = np.array([[*line.point_a, *line.point_b, *line.props] for line in lines], float)
        assert np.allclose(found, [expected[int(line.id)] for line in lines], 0, 2e-3)

    def levels(url):
        reader = AnnotationReader(url + "/")
        assert reader.coordinate_space.to_json() == dict.fromkeys("xyz", [1e6, "nm"]), reader.coordinate_space
        seen, level_of = set(), {}
        for level, index in enumerate(reader.spatial):
            for cell in np.ndindex(*reader.metadata["spatial"][level]["grid_shape"]):
                if lines := index.get(cell).result():
                    check(lines)
                    seen.update(int(line.id) for line in lines)
                    assert all(level_of.setdefault(int(line.id) >> 32, level) == level for line in lines)
        assert seen == expected.keys()
        last = max(expected)
        check([reader.by_id[last], *reader.relationships["tract"][last >> 32]])
        assert list(reader.by_id[last].segments[0]) == [last >> 32]
        assert len(reader.relationships["tract"][last >> 32]) == len(tracts[last >> 32]) - 1
        return len(reader.spatial)
    answer([levels(url) for url in args[1:]])`,
    [path, server.url + layerOf(instance).path, `file://${exported}`],
  );
}

it("Neuroglancer reads the live and the exported lines, with each tract whole in one level", async () => {
  const tracts = randomTracts(new Dice(SEED), 1600).filter(({ points }) => points.length > 0);
  writeFileSync(join(folder, "walks.trk"), trkOf(tracts, { scalars: ["heat"], properties: ["half"] }));
  expect(Math.min(...(await levelsOf(join(folder, "walks.trk"))))).toBeGreaterThan(1);
});

it.skipIf(!existsSync(DATA)).each(["complex_big_endian.trk", "smalltrack.trk"])(
  "Neuroglancer reads %s",
  async (file) => {
    expect(await levelsOf(DATA + file)).toEqual([1, 1]);
  },
);
