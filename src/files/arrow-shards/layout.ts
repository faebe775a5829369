// Where the files of an export lie, and what the spec beside them adds. See docs/formats/arrow-shards.md.
import { InvalidInputError, messageOf } from "../../errors.js";
import { overlapOf, sameBox, sizeOf, volumeOf, alignedAround, type Box, type Point } from "../../formats/geometry.js";
import { EXPORT_FILES, parseShardSpec, type ScaleSpec, type ShardSpec } from "./spec.js";
import { boxOf } from "../../formats/precomputed/volume-info.js";
import { unlessRefused } from "../failures.js";
import { findFiles } from "../file-names.js";
import type { Folder } from "../folders/folder.js";
import { openFolder, openParent } from "../folders/open.js";
import { fileAt, withoutEndings } from "../stored-file.js";
import type { Finding } from "../volumes/source.js";

/** Shards that span less of their spec's volume than this are a piece of it, if it is large. */
const PIECE = { share: 1 / 8, ofVoxels: 2 ** 36 };

export interface ExportLayout {
  readonly name: string;
  /** The addresses of each scale's shards, in a set order. */
  readonly scales: readonly (readonly string[])[];
  /** Of the first of the scales. */
  readonly spec?: ScaleSpec;
  /** Single files were asked for, and not a folder. */
  readonly isSelection: boolean;
}

/** Of an export's folder, the folder of one scale, a shard, or a glob of shards. */
export async function layoutAt(address: string, finding: Finding): Promise<ExportLayout> {
  const file = await fileAt(address);
  const root = file ? undefined : await openFolder(address);
  const scales = root ? await scalesIn(root) : [];
  if (root && scales.length > 0) {
    if ((await root.status(EXPORT_FILES.record)) && !(await root.status(EXPORT_FILES.spec)))
      throw new InvalidInputError(`the export in ${JSON.stringify(root.address)} is not finished`);
    const spec = await specIn(root, finding);
    const { name } = await openParent(root.address);
    return { name, scales: scales.slice(0, spec?.scales.length), spec: spec?.scales[0], isSelection: false };
  }

  const listed = root ? await shardsIn(root, "") : [];
  const shards = file ? [file.address] : listed.length > 0 ? listed : await findFiles([address]);
  const { folder } = await openParent(shards[0]);
  const { folder: above, name } = await openParent(folder.address);
  const scale = /^s(\d+)$/.exec(name)?.[1];
  const spec = (await specIn(scale ? above : folder, finding))?.scales.at(Number(scale ?? 0));
  return { name: file ? withoutEndings(file.name) : name, scales: [shards], spec, isSelection: listed.length === 0 };
}

async function scalesIn(root: Folder): Promise<string[][]> {
  const scales: string[][] = [];
  for (;;) {
    const shards = await shardsIn(root, `s${scales.length}`);
    if (shards.length === 0) return scales;
    scales.push(shards);
  }
}

async function namesIn(folder: Folder, subfolder: string, pattern: RegExp): Promise<string[]> {
  const names: string[] = [];
  for await (const { name, isFolder } of folder.list(subfolder)) if (!isFolder && pattern.test(name)) names.push(name);
  return names.sort();
}

async function shardsIn(folder: Folder, subfolder: string): Promise<string[]> {
  const names = await namesIn(folder, subfolder, /^[^.].*\.arrow$/i);
  return names.map((name) => folder.addressOf(subfolder ? `${subfolder}/${name}` : name));
}

/** The shards can be read without one. A web server cannot list, and may refuse to say that a file is absent. */
async function specIn(folder: Folder, finding: Finding): Promise<ShardSpec | undefined> {
  const others = await namesIn(folder, "", /(spec|info).*\.json$/i).catch(unlessRefused);
  for (const name of [EXPORT_FILES.spec, "info", ...(others?.length === 1 ? others : [])]) {
    const bytes = await folder.read(name).catch(unlessRefused);
    try {
      if (bytes) return parseShardSpec(bytes);
    } catch (error) {
      finding.warn(`${JSON.stringify(folder.addressOf(name))} is ignored as a spec: ${messageOf(error)}`);
    }
  }
  return undefined;
}

/** `blocks` is what the blocks span, in voxels. Undefined if they do not fit the spec. */
export function extentsBy({ spec, isSelection }: ExportLayout, blocks: Box, blockSize: Point): Box | undefined {
  const whole = spec && boxOf(spec);
  const inside = whole && overlapOf(whole, blocks);
  if (!inside || !sameBox(alignedAround(inside, blockSize), blocks)) return undefined;
  const voxels = volumeOf(sizeOf(whole));
  const isPiece = isSelection || (voxels > PIECE.ofVoxels && volumeOf(sizeOf(inside)) < PIECE.share * voxels);
  return isPiece ? inside : whole;
}
