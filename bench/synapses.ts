// Importing a table of connections, and one of ten times its length, each into a fresh server, and reading their live layers.
import { createWriteStream } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { parseArgs } from "node:util";
import { upTo } from "../dist/collections.js";
import type { AnnotationInfo } from "../dist/formats/annotations/info.js";
import { hashLabel } from "../dist/formats/labels/label.js";
import { measureCommand } from "./command.js";
import { startServer } from "./servers.js";
import { median, millisecondsOf } from "./timing.js";

const SIDE = 32_000;
const POSTS_OF_PRE = 4;
const ROWS_IN_PIECE = 1000;
const CELLS_READ = 25;

const { values } = parseArgs({ options: { rows: { type: "string", default: "1000000" } } });

function* connections(count: number): Generator<string> {
  const lineOf = (row: number): string => {
    const pre = upTo(3).map((axis) => hashLabel(Math.floor(row / POSTS_OF_PRE), axis) % SIDE);
    const post = pre.map((value, axis) => value + 1 + (hashLabel(row, 3 + axis) % 40));
    return `${pre.join()},${post.join()},0.${hashLabel(row, 6) % 1000}\n`;
  };
  yield "x_pre,y_pre,z_pre,x_post,y_post,z_post,confidence\n";
  for (let first = 0; first < count; first += ROWS_IN_PIECE)
    yield upTo(Math.min(ROWS_IN_PIECE, count - first))
      .map((row) => lineOf(first + row))
      .join("");
}

async function measure(file: string): Promise<number[]> {
  const server = await startServer();
  try {
    const words = ["import", file, "--type", "synapses", "--json"];
    const { stdout, ms, mib } = await measureCommand(words, { DVID_SERVER: server.url });
    const { uuid, name } = JSON.parse(stdout) as Record<string, string>;
    const read = async (path: string): Promise<[Buffer, number]> => {
      let bytes = Buffer.alloc(0);
      const time = await millisecondsOf(async () => {
        const answer = await fetch(`${server.url}/precomputed/${uuid}/${name}/${path}`);
        if (!answer.ok) throw new Error(await answer.text());
        bytes = Buffer.from(await answer.arrayBuffer());
      });
      return [bytes, time];
    };
    const [info, infoMs] = await read("info");
    const { spatial } = JSON.parse(String(info)) as AnnotationInfo;
    const { key, grid_shape } = spatial[spatial.length - 1];
    const cells: [Buffer, number][] = [];
    for (const turn of upTo(CELLS_READ))
      cells.push(await read(`${key}/${grid_shape.map((count, axis) => hashLabel(turn, axis) % count).join("_")}`));
    const fullest = Math.max(...cells.map(([bytes]) => bytes.readUInt32LE()));
    return [ms, mib, spatial.length, infoMs, median(cells.map(([, time]) => time)), fullest];
  } finally {
    await server.stop();
  }
}

const folder = await mkdtemp(join(tmpdir(), "labelvault-bench-"));
try {
  console.log(
    "| Rows | Import, ms | Command's peak, MiB | Levels | First `info`, ms | A finest cell, ms | Its points |",
  );
  console.log(`|${" --: |".repeat(7)}`);
  for (const count of [Math.round(Number(values.rows) / 10), Number(values.rows)]) {
    const file = join(folder, `${count}.csv`);
    await pipeline(connections(count), createWriteStream(file));
    const figures = [count, ...(await measure(file))];
    console.log(`| ${figures.map((figure) => Math.round(figure).toLocaleString("en-US")).join(" | ")} |`);
  }
} finally {
  await rm(folder, { recursive: true });
}
