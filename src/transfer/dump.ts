// A labelmap's counts, mapping and indices as lines of numbers. docs/command.md gives the columns.
import type { VolumeInfo } from "../client/answers.js";
import { extentsIn } from "../client/instance.js";
import type { LabelmapClient } from "../client/labelmap.js";
import { mapAhead } from "../concurrency.js";
import { writeAtomically } from "../files/atomic-file.js";
import {
  blockContaining,
  blocksTouching,
  boxAt,
  contains,
  originOfBlock,
  pointsOf,
  voxelsOfBlocks,
  type Point,
} from "../formats/geometry.js";
import { gunzip } from "../formats/gzip.js";
import { decodeBlockStream } from "../formats/labels/block-stream.js";
import { ROW, supervoxelAt, VOXELS, X, Y, Z } from "../formats/labels/count-rows.js";
import { decodeBlock, maxBlockBytes } from "../formats/labels/label-block.js";
import { decodeLabelIndices, type LabelIndex } from "../formats/labels/label-index.js";
import { countVoxels } from "../voxels/count.js";
import type { Reporter } from "./reporter.js";

export type DumpKind = "svcount" | "mappings" | "indices";

export interface Dumped {
  readonly lines: number;
  /** Always true of a labelvault. False if a DVID's version may have changed between the requests that read it. */
  readonly consistent: boolean;
}

type Text = AsyncIterable<Uint8Array | string>;

/** What one request for indices may cover. A larger body goes alone. */
const [BODIES_AT_ONCE, VOXELS_AT_ONCE] = [1000, 2 ** 31];
/** The blocks that one request asks for. */
const CELL: Point = [16, 16, 16];
const CHUNK_LENGTH = 2 ** 16;

export async function dump(named: LabelmapClient, kind: DumpKind, path: string, reporter: Reporter): Promise<Dumped> {
  const { version } = named;
  const [before, pinned] = [await version.repo.info(), await version.pinned()];
  const labels = pinned?.labelmap(named.name) ?? named;
  const info = await labels.requireLabels("dump");
  let lines = 0;
  async function* counted(text: Text): AsyncGenerator<Uint8Array> {
    for await (const chunk of text) {
      const bytes = typeof chunk === "string" ? Buffer.from(chunk) : chunk;
      for (let at = -1; (at = bytes.indexOf(0x0a, at + 1)) >= 0;) lines++;
      reporter.progress("lines written", lines);
      yield bytes;
    }
  }
  const sources = {
    svcount: () => countLines(labels, info),
    mappings: () => labels.mappings(),
    indices: () => indexLines(labels),
  };
  await writeAtomically(path, counted(sources[kind]()));
  reporter.progress("lines written", lines, lines);

  // The mapping is read by one request, and a request sees one state.
  const frozen =
    pinned !== undefined || kind === "mappings" || (info.Base.Versioned && before.DAG.Nodes[version.uuid].Locked);
  return { lines, consistent: frozen || (await version.repo.info()).MutationID === before.MutationID };
}

async function* allIndices(labels: LabelmapClient): AsyncGenerator<LabelIndex> {
  async function* batches(): AsyncGenerator<bigint[]> {
    let [batch, total]: [bigint[], number] = [[], 0];
    for await (const { label, voxels } of labels.bodies()) {
      if (batch.length === BODIES_AT_ONCE || (batch.length > 0 && total + voxels > VOXELS_AT_ONCE)) {
        yield batch;
        [batch, total] = [[], 0];
      }
      batch.push(label);
      total += voxels;
    }
    if (batch.length > 0) yield batch;
  }
  for await (const bytes of mapAhead(batches(), 2, (batch) => labels.indices(batch))) yield* decodeLabelIndices(bytes);
}

async function* indexLines(labels: LabelmapClient): Text {
  let text = "";
  for await (const { label, rows } of allIndices(labels))
    for (let at = 0; at < rows.length; at += ROW) {
      text += `${label} ${supervoxelAt(rows, at)} ${rows[at + Z]} ${rows[at + Y]} ${rows[at + X]} ${rows[at + VOXELS] >>> 0}\n`;
      if (text.length < CHUNK_LENGTH) continue;
      yield text;
      text = "";
    }
  yield text;
}

/** Counts the voxels themselves, so that the result can check the indices or be used to make them. */
async function* countLines(labels: LabelmapClient, info: VolumeInfo): Text {
  const { BlockSize } = info.Extended;
  const maxBytes = maxBlockBytes(BlockSize);
  for await (const cell of cellsWithBlocks(labels, info)) {
    const box = voxelsOfBlocks(boxAt(originOfBlock(cell, CELL), CELL), BlockSize);
    let text = "";
    for await (const { coord, bytes } of decodeBlockStream(labels.blocks(box, { supervoxels: true }), 2 * maxBytes)) {
      const block = decodeBlock(gunzip(bytes, maxBytes), BlockSize);
      const place = coord.toReversed().join(" ");
      countVoxels(block).forEach((voxels, at) => {
        if (voxels > 0 && block.labels[at] !== 0n) text += `${block.labels[at]} ${place} ${voxels}\n`;
      });
      if (text.length < CHUNK_LENGTH) continue;
      yield text;
      text = "";
    }
    yield text;
  }
}

/** No route lists the stored blocks. They lie in the extents or, after a bulk load that set none, where indices say. */
async function* cellsWithBlocks(labels: LabelmapClient, info: VolumeInfo): AsyncGenerator<Point> {
  const extents = extentsIn(info);
  const sweep = extents && blocksTouching(blocksTouching(extents, info.Extended.BlockSize), CELL);
  if (sweep) yield* pointsOf(sweep);
  if (info.Extended.IndexedLabels === false) return;
  const others = new Map<string, Point>();
  for await (const { rows } of allIndices(labels))
    for (let at = 0; at < rows.length; at += ROW) {
      const cell = blockContaining([rows[at + X], rows[at + Y], rows[at + Z]], CELL);
      if (!sweep || !contains(sweep, cell)) others.set(cell.join(), cell);
    }
  yield* others.values();
}
