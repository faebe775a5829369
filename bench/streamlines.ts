// Importing a tractogram, and one of ten times its size, each into a fresh server. The files are made here.
import { createWriteStream } from "node:fs";
import { mkdtemp, readFile, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { parseArgs } from "node:util";
import type { AnnotationInfo } from "../dist/formats/annotations/info.js";
import { hashLabel } from "../dist/formats/labels/label.js";
import { IDENTITY } from "../dist/formats/streamlines/affine.js";
import { encodeHeader, headerFor } from "../dist/formats/streamlines/trk-header.js";
import { measureCommand } from "./command.js";
import { startServer } from "./servers.js";
import { median, millisecondsOf } from "./timing.js";

const [RADIUS_MM, STEP_MM, BEND] = [70, 1, 0.3];
const TRACTS_IN_PIECE = 1000;

const { values } = parseArgs({
  options: {
    streamlines: { type: "string", default: "1000000" },
    points: { type: "string", default: "50" },
    rounds: { type: "string", default: "3" },
  },
});
const [most, meanPoints, rounds] = [values.streamlines, values.points, values.rounds].map(Number);

/** Smooth random walks in a ball, which are densest in its middle. */
function* tractogram(count: number): Generator<Uint8Array> {
  const reference = { gridSize: [1, 1, 1], voxelSize: [1, 1, 1], voxelToRas: IDENTITY } as const;
  yield encodeHeader(headerFor({ reference, scalars: [], properties: [] }, count));
  let draws = 0;
  const draw = (): number => hashLabel(draws++, 7) / 2 ** 31 - 1;
  for (let first = 0; first < count; first += TRACTS_IN_PIECE) {
    const floats = new Float32Array(TRACTS_IN_PIECE * (1 + 5 * meanPoints));
    const words = new Int32Array(floats.buffer);
    let at = 0;
    for (let tract = first; tract < Math.min(count, first + TRACTS_IN_PIECE); tract++) {
      const points = (words[at++] = Math.round(meanPoints * (1 + draw() / 2)));
      const [reach, way] = [(RADIUS_MM / Math.sqrt(3)) * Math.cbrt(draw()), [draw(), draw(), draw()]];
      const place = [reach * draw(), reach * draw(), reach * draw()];
      for (let point = 0; point < points; point++) {
        const norm = Math.sqrt(way[0] ** 2 + way[1] ** 2 + way[2] ** 2);
        for (let axis = 0; axis < 3; axis++) {
          floats[at++] = place[axis] += (STEP_MM * way[axis]) / norm;
          way[axis] = way[axis] / norm + BEND * (draw() - (place[axis] / RADIUS_MM) ** 3);
        }
      }
    }
    yield new Uint8Array(floats.buffer, 0, 4 * at);
  }
}

interface Round {
  readonly ms: number;
  readonly commandMib: number;
  readonly serverMib: number;
  readonly boxMs: number;
  readonly chunkMs: number;
  readonly levels: number;
  readonly fullest: number;
}

async function round(file: string): Promise<Round> {
  const server = await startServer();
  try {
    const { stdout, ms, mib } = await measureCommand(["import", file, "--json"], { DVID_SERVER: server.url });
    const status = await readFile(`/proc/${server.pid}/status`, "utf8").catch(() => "");
    const { uuid, name } = JSON.parse(stdout) as Record<string, string>;
    const get = async (path: string): Promise<Buffer> => {
      const answer = await fetch(`${server.url}/${path}`);
      if (!answer.ok) throw new Error(await answer.text());
      return Buffer.from(await answer.arrayBuffer());
    };
    const timeOf = (path: string): Promise<number> => get(path).then(() => millisecondsOf(() => get(path)));
    const { spatial } = JSON.parse(String(await get(`precomputed/${uuid}/${name}/info`))) as AnnotationInfo;
    const { key, grid_shape } = spatial[spatial.length - 1];
    return {
      ms,
      commandMib: mib,
      serverMib: Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) / 1024,
      boxMs: await timeOf(`api/node/${uuid}/${name}/streamlines?box=30,0,0,32,2,2`),
      chunkMs: await timeOf(`precomputed/${uuid}/${name}/${key}/${grid_shape.map((cells) => cells >> 1).join("_")}`),
      levels: spatial.length,
      fullest: Math.max(...spatial.map(({ limit }) => limit)),
    };
  } finally {
    await server.stop();
  }
}

const folder = await mkdtemp(join(tmpdir(), "labelvault-bench-"));
try {
  const sizes = [Math.round(most / 10), most].map((count) => ({
    count,
    file: join(folder, `${count}.trk`),
    runs: [] as Round[],
  }));
  for (const { count, file } of sizes) await pipeline(tractogram(count), createWriteStream(file));
  for (let turn = 0; turn < rounds; turn++) for (const { file, runs } of sizes) runs.push(await round(file));

  console.log(
    "| Streamlines | File, MiB | Import, ms | Command's peak, MiB | Server's peak, MiB | A 2 mm box, ms | A central chunk, ms | Levels | Most lines in a chunk |",
  );
  console.log(`|${" --: |".repeat(9)}`);
  const times: number[] = [];
  for (const { count, file, runs } of sizes) {
    const of = (figure: keyof Round): number[] => runs.map((run) => run[figure]);
    const highest = (figure: keyof Round): number => Math.max(...of(figure));
    const figures = [
      count,
      (await stat(file)).size / 2 ** 20,
      median(of("ms")),
      highest("commandMib"),
      highest("serverMib"),
    ];
    figures.push(median(of("boxMs")), median(of("chunkMs")), highest("levels"), highest("fullest"));
    console.log(`| ${figures.map((figure) => Math.round(figure).toLocaleString("en-US")).join(" | ")} |`);
    times.push(median(of("ms")));
  }
  console.log(`\nTen times the streamlines took ${(times[1] / times[0]).toFixed(1)} times as long.`);
} finally {
  await rm(folder, { recursive: true });
}
