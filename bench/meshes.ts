// Meshing beside zmesh, each on one thread and from labels in memory; and a merged body's mesh beside the same made cold.
import { execFile } from "node:child_process";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";
import { blocksTouching, boxAt, contains, pointsOf, type Point } from "../dist/formats/geometry.js";
import { gunzip } from "../dist/formats/gzip.js";
import { decodeBlockStream } from "../dist/formats/labels/block-stream.js";
import { decodeBlock, maxBlockBytes } from "../dist/formats/labels/label-block.js";
import { encodeMesh } from "../dist/formats/meshes/mesh.js";
import { withPlainVoxels, type PlacedBlock } from "../dist/voxels/cut.js";
import { Mesher, outerCorners } from "../dist/voxels/meshing/surfaces.js";
import { defaultFineness, tilesAround, voxelsOfTile, type TileMesh } from "../dist/voxels/meshing/tile.js";
import { scaledBy, weld } from "../dist/voxels/meshing/weld.js";
import { MAIN, startServer } from "./servers.js";
import { median, millisecondsOf } from "./timing.js";

const PEER = fileURLToPath(new URL("../bench/meshes.py", import.meta.url));
const [BLOCK, VOXEL]: Point[] = [
  [64, 64, 64],
  [32, 32, 40],
];
const CUT = boxAt([128, 128, 128], [256, 256, 256]);
const PAIRS = 5;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { python: { type: "string", default: "python3" } },
});
if (positionals.length !== 1) {
  console.error("usage: npm run bench:meshes -- FILE.blocks [--python PROGRAM]");
  process.exit(2);
}
const run = promisify(execFile);
const mesher = await Mesher.load();

function meshAll(blocks: readonly PlacedBlock[], error?: number): Map<bigint, Buffer> {
  const byLabel = new Map<bigint, TileMesh[]>();
  for (const tile of pointsOf(tilesAround(CUT))) {
    const near = blocks.filter(({ coord }) => contains(blocksTouching(voxelsOfTile(tile), BLOCK), coord));
    for (const [label, surface] of mesher.surfaces(near, BLOCK, tile, defaultFineness(VOXEL, error)))
      byLabel.set(label, [...(byLabel.get(label) ?? []), { tile, corners: outerCorners([surface]) }]);
  }
  return new Map(Array.from(byLabel, ([label, tiles]) => [label, encodeMesh(scaledBy(weld(tiles), VOXEL), "ngmesh")]));
}

async function besideZmesh(folder: string): Promise<void> {
  const blocks: PlacedBlock[] = [];
  for await (const { coord, bytes } of decodeBlockStream([await readFile(positionals[0])], 2 * maxBlockBytes(BLOCK)))
    if (contains(blocksTouching(CUT, BLOCK), coord))
      blocks.push({ coord, block: decodeBlock(gunzip(bytes, maxBlockBytes(BLOCK)), BLOCK) });
  await writeFile(
    join(folder, "labels"),
    withPlainVoxels(blocks, BLOCK, CUT, (voxels) => voxels.slice()),
  );
  const python = async (...words: string[]): Promise<string> =>
    (await run(values.python, ["-B", PEER, folder, ...words])).stdout.trim();

  console.log("| Work | labelvault, ms | zmesh, ms | zmesh / labelvault |\n| --- | --: | --: | --: |");
  for (const [name, error, rounds] of [
    ["unsimplified", 0, 5],
    ["simplified", undefined, 1],
  ] as const) {
    const [ours, theirs]: number[][] = [[], []];
    let meshes = new Map<bigint, Buffer>();
    while (ours.length < rounds) {
      ours.push(await millisecondsOf(() => (meshes = meshAll(blocks, error))));
      theirs.push(Number(await python("mesh", name)));
    }
    await mkdir(join(folder, name));
    for (const [label, bytes] of meshes) await writeFile(join(folder, name, String(label)), bytes);
    console.log(
      `| ${name} | ${median(ours).toFixed(0)} | ${median(theirs).toFixed(0)} | ${(median(theirs) / median(ours)).toFixed(1)} |`,
    );
  }
  console.log(`\n${await python("errors")}\n`);
}

/** Pairs of the largest bodies are merged in two repos. In one, their meshes have been read before. */
async function afterMerges(): Promise<void> {
  const server = await startServer();
  try {
    console.log("| A merged body's | Cold, ms | From cached bodies, ms | Share |\n| --- | --: | --: | --: |");
    for (const [what, folder] of [
      ["file", "api/node"],
      ["manifest and fragments", "precomputed"],
    ]) {
      const times: number[][] = [];
      for (const isCached of [false, true]) {
        const name = `${what.slice(0, 4)}-${isCached}`;
        const imported = await run(
          process.execPath,
          [MAIN, "import", positionals[0], "--name", name, "--voxel-size", VOXEL.join(), "--json"],
          { env: { DVID_SERVER: server.url } },
        );
        const labels = (await server.client.version((JSON.parse(imported.stdout) as { uuid: string }).uuid)).labelmap(
          name,
        );
        const read = async (body: bigint): Promise<void> => {
          const answer = await fetch(`${server.url}/${folder}/${labels.version.uuid}/${name}/mesh/${body}`);
          if (!answer.ok) throw new Error(await answer.text());
          await answer.arrayBuffer();
        };
        const bodies = [];
        for await (const body of labels.bodies()) bodies.push(body);
        const largest = bodies.sort((a, b) => b.voxels - a.voxels).map(({ label }) => label);
        const own: number[] = [];
        for (let pair = 0; pair < PAIRS; pair++) {
          const [target, other] = largest.slice(2 * pair);
          if (isCached) await Promise.all([read(target), read(other)]);
          await labels.merge(target, [other]);
          own.push(await millisecondsOf(() => read(target)));
        }
        times.push(own);
      }
      const [cold, cached] = times.map(median);
      console.log(`| ${what} | ${cold.toFixed(0)} | ${cached.toFixed(0)} | ${(cached / cold).toFixed(2)} |`);
    }
  } finally {
    await server.stop();
  }
}

await afterMerges();
console.log();
const folder = await mkdtemp(join(tmpdir(), "labelvault-bench-"));
await besideZmesh(folder).finally(() => rm(folder, { recursive: true }));
