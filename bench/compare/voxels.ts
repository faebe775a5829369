// Uploads, edits and reads of the sample.
import { Readable } from "node:stream";
import sharp from "sharp";
import { upTo } from "../../dist/collections.js";
import { viewAs } from "../../dist/formats/bytes.js";
import {
  blocksTouching,
  boxAt,
  originOfBlock,
  pointOf,
  sizeOf,
  volumeOf,
  type Point,
} from "../../dist/formats/geometry.js";
import { gunzip } from "../../dist/formats/gzip.js";
import { decodeBlockStream } from "../../dist/formats/labels/block-stream.js";
import { hashLabel } from "../../dist/formats/labels/label.js";
import { decodeSparseVolume, encodeSparseVolume, RUN, tidyRuns, voxelsInRuns } from "../../dist/formats/labels/runs.js";
import { unlz4 } from "../../dist/formats/lz4.js";
import { inParallel } from "../timing.js";
import { BLOCK, plainVoxels, type Sample } from "./sample.js";
import { Target } from "./target.js";
import { digest, jsonDigest, jsonIn, jsonOf, type Trial } from "./trial.js";

export async function upload(target: Target, { cubes, voxels }: Sample, route: string): Promise<void> {
  await inParallel(2, cubes.length, (i) => target.post(route, cubes[i]));
  await target.indexed(voxels);
}

export function viewerChunk(target: Target, coord: Point): Promise<Uint8Array> {
  return target.get(`raw/0_1_2/64_64_64/${originOfBlock(coord, BLOCK).join("_")}?compression=googlegzip`);
}

export async function voxelRows(trial: Trial): Promise<void> {
  const seg = await Target.create(trial.transport, 3);
  await uploadRows(trial, seg);
  const ids = (await seg.bodies()).map(({ id }) => id);
  const merged = await editRows(trial, seg, ids.slice(6));
  await readRows(trial, seg);

  const { time } = trial;
  const voxelsIn = (shapes: Uint8Array[]): number[] => shapes.map((bytes) => voxelsInRuns(decodeSparseVolume(bytes)));
  await time("GET sparsevol: the largest body", async () => [await seg.get(`sparsevol/${ids[0]}`)], voxelsIn);
  const some = merged.slice(50, 150);
  await time(
    `GET sparsevol: ${some.length} bodies, 2 clients`,
    () => inParallel(2, some.length, (i) => seg.get(`sparsevol/${some[i]}`)),
    voxelsIn,
  );
  const halves = await inParallel(1, 5, async (i) => {
    const runs = tidyRuns(decodeSparseVolume(await seg.get(`sparsevol/${ids[1 + i]}?supervoxels=true`)));
    // Servers cut runs in different places, so the mask is chosen by its planes.
    const middle = (runs[2] + runs[runs.length - RUN + 2]) / 2;
    return encodeSparseVolume(runs.filter((_, at) => runs[at - (at % RUN) + 2] < middle));
  });
  await time(
    "split-supervoxel: 5 large ones, with lower scales",
    () => inParallel(1, 5, (i) => seg.post(`split-supervoxel/${ids[1 + i]}`, halves[i])),
    async (answers) =>
      jsonIn(
        await seg.get(
          "sizes?supervoxels=true",
          answers.map((answer) => jsonIn<{ SplitSupervoxel: bigint }>(answer).SplitSupervoxel),
        ),
      ),
  );
}

async function uploadRows({ sample, time }: Trial, seg: Target): Promise<void> {
  const [flat, raw] = [await seg.sibling("flat"), await seg.sibling("raw", 3)];
  const { length } = sample.blocks;
  await time(`POST blocks, indexed: ${length} blocks`, () => upload(flat, sample, "blocks"), undefined, {
    inflated: length,
  });
  await time(
    `POST blocks, indexed, 3 lower scales: ${length} blocks`,
    () => upload(seg, sample, "blocks?downres=true"),
    async () => digest(await seg.get("raw/0_1_2/64_64_64/0_0_0?scale=3")),
    { inflated: length },
  );
  const slab = plainVoxels(sample.blocks, boxAt([0, 0, 0], [512, 256, 64]));
  const labelled = viewAs(BigUint64Array, slab).reduce((sum, label) => (label === 0n ? sum : sum + 1), 0);
  await time(
    "POST raw, indexed, 3 lower scales: 32 blocks",
    async () => {
      await raw.post("raw/0_1_2/512_256_64/0_0_0", slab);
      await raw.indexed(labelled);
    },
    undefined,
    { kept: (32 * Buffer.concat(sample.cubes).length) / length / slab.length },
  );
}

/** Gives the bodies that the first merges made. A sample with few labels gets fewer edits. */
async function editRows({ time }: Trial, seg: Target, ids: readonly bigint[]): Promise<bigint[]> {
  const count = Math.min(500, Math.floor(ids.length / 5));
  const groups = upTo(count).map((i) => [ids[i], ids[count + i], ids[2 * count + i]]);
  const sizes = async (): Promise<string> => jsonDigest(await seg.get("sizes", ids.slice(0, count)));
  await time(`merge: ${count}, one at a time`, () => inParallel(1, count, (i) => seg.post("merge", groups[i])), sizes);
  const cleaved = groups.slice(Math.ceil(0.6 * count));
  await time(
    `cleave: ${cleaved.length}, one at a time`,
    () => inParallel(1, cleaved.length, (i) => seg.post(`cleave/${cleaved[i][0]}`, [cleaved[i][2]])),
    sizes,
  );
  await time(`merge: ${count}, 8 clients`, () =>
    inParallel(8, count, (i) => seg.post("merge", [ids[3 * count + i], ids[4 * count + i]])),
  );
  return ids.slice(0, count);
}

async function readRows({ sample, time }: Trial, seg: Target): Promise<void> {
  const size = originOfBlock(sample.extent, BLOCK);
  const whole = `blocks/${size.join("_")}/0_0_0?compression=blocks`;
  const plane = async (stream: Uint8Array): Promise<string> => {
    const blocks = [];
    for await (const block of decodeBlockStream(Readable.from([stream]), stream.length)) blocks.push(block);
    return `${blocks.length} ${digest(plainVoxels(blocks, boxAt([0, 0, size[2] >> 1], [size[0], size[1], 1])))}`;
  };
  await time(
    `GET blocks, supervoxels: ${sample.blocks.length} blocks`,
    () => seg.get(`${whole}&supervoxels=true`),
    plane,
  );
  await time(`GET blocks, bodies: ${sample.blocks.length} blocks`, () => seg.get(whole), plane, {
    inflated: sample.blocks.length,
  });
  const chunks = Math.min(256, sample.blocks.length);
  await time(
    `GET raw as Neuroglancer asks: ${chunks} chunks, 6 clients`,
    () => inParallel(6, chunks, (i) => viewerChunk(seg, sample.blocks[i].coord)),
    (answers) => digest(...answers.map((answer) => cellCorners(gunzip(answer, 2 ** 23)))),
    { inflated: chunks },
  );
  const box = pointOf((axis) => Math.min(256, size[axis] - 37));
  await time(
    `GET raw, lz4: ${box.join("x")}, unaligned`,
    () => seg.get(`raw/0_1_2/${box.join("_")}/21_37_11?compression=lz4`),
    (bytes) => digest(unlz4(bytes, 8 * volumeOf(box))),
    { inflated: volumeOf(sizeOf(blocksTouching(boxAt([21, 37, 11], box), BLOCK))) },
  );
  await time(
    `GET raw, png: 8 slices of ${size[0]}x${size[1]}`,
    () => inParallel(1, 8, (i) => seg.get(`raw/xy/${size[0]}_${size[1]}/0_0_${(i * size[2]) / 8 + 5}`)),
    async ([png]) => digest(await sharp(png).toColourspace("rgb16").raw({ depth: "ushort" }).toBuffer()),
    { inflated: 8 * sample.extent[0] * sample.extent[1] },
  );
  const points = upTo(100_000).map((i) => pointOf((axis) => hashLabel(i, axis) % size[axis]));
  await time(
    "GET label: 500, one at a time",
    () => inParallel(1, 500, (i) => seg.get(`label/${points[i].join("_")}`)),
    (answers) => jsonDigest(...answers),
    { inflated: 500 },
  );
  const list = jsonOf(points);
  await time("GET labels: 100,000 points", () => seg.get("labels", list), jsonDigest, {
    inflated: sample.blocks.length,
  });
}

/** The first voxel of each cell in a 64³ chunk of compressed segmentation. Servers lay out the same chunk differently. */
function cellCorners(chunk: Uint8Array): Uint32Array {
  const words = viewAs(Uint32Array, chunk).subarray(1);
  return new Uint32Array(2 * 512).map((_, at) => {
    const [table, values] = words.subarray(at & ~1);
    const index = table >>> 24 === 0 ? 0 : words[values] % 2 ** (table >>> 24);
    return words[(table & 0xffffff) + 2 * index + (at & 1)];
  });
}
