// Tells the formats of volumes apart by what they hold. An ending only decides what is looked for first.
import { InvalidInputError, quote } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import { readRequired, type Folder } from "../folders/folder.js";
import { localPathOf, openFolder, openParent, plainAddressOf } from "../folders/open.js";
import { SLICE_NAME } from "../pictures/series.js";
import { canList, fileAt, headOf, type StoredFile } from "../stored-file.js";
import type { FormatName } from "./source.js";

export interface Recognized {
  readonly format: FormatName;
  readonly address: string;
  readonly dataset?: string;
}

/** Of a file's first bytes in hex, in the order in which they are tried. */
const SIGNATURES: readonly (readonly [RegExp, FormatName])[] = [
  // It may follow a block of the user's own, as in MATLAB's files.
  [/^(|.{1024}|.{2048}|.{4096}|.{8192})894844460d0a1a0a/, "hdf5"],
  [/^934e554d5059/, "npy"],
  [/^.{24}.{6}001f8b08/, "blocks"],
  [/^(89504e47|ffd8ff|49492[ab]00|4d4d002[ab])/, "slices"],
  [/^(ffffffff|4152524f5731)/, "arrow"],
  // No other format is read from within gzip.
  [/^1f8b08/, "npy"],
];
const SIGNATURE_BYTES = 4096 + 8;

/** The files that make a folder a volume. */
const MARKERS = new Map<string, FormatName>([
  ["info", "precomputed"],
  ["zarr.json", "zarr"],
  [".zarray", "zarr"],
  [".zgroup", "zarr"],
  [".zattrs", "zarr"],
  ["metadata.bin", "sisf"],
  ["metadata.json", "sisf"],
]);

const FILE_ENDING = /\.(h5|hdf5?|npy|gz|tiff?|btf|png|jpe?g|blocks|arrow)(:|$)/i;
const ARROW_NAME = /\.arrow$/i;
/** So many entries tell a folder of shards from one of chunks, which may have millions. */
const GLANCE = 900;
const FORMATS = "precomputed, Zarr, HDF5, TIFF, PNG, JPEG, .npy, .blocks or Arrow";

type Probe = () => Promise<Recognized | undefined>;

export async function recognize(typed: string): Promise<Recognized> {
  const address = plainAddressOf(typed);
  const isLocal = localPathOf(address) !== undefined;
  const files: Probe[] = [() => asFile(address), ...datasetsIn(address).map((split) => () => asContainer(...split))];
  const folders: Probe[] = [...MARKERS].map(([marker, format]) => async () => {
    const folder = await openFolder(address);
    const isMarked = (await folder.status(marker)) && !(await isStray(folder, marker));
    return isMarked ? { format, address } : undefined;
  });
  folders.unshift(() => asShardsBesideInfo(address));
  const probes = isLocal || FILE_ENDING.test(address) ? [...files, ...folders] : [...folders, ...files];
  // A server may refuse to say that a file is absent, or answer for a folder with a page.
  let refusal: InvalidInputError | undefined;
  for (const probe of [...probes, () => asListing(address)])
    try {
      const found = await probe();
      if (found) return found;
    } catch (error) {
      if (isLocal || !(error instanceof InvalidInputError)) throw error;
      refusal ??= error;
    }
  throw refusal ?? new InvalidInputError(`there is no volume at ${JSON.stringify(address)}: ${await whyNot(address)}`);
}

async function formatOf(file: StoredFile): Promise<FormatName | undefined> {
  const start = asBuffer(await headOf(file, SIGNATURE_BYTES)).toString("hex");
  return SIGNATURES.find(([signature]) => signature.test(start))?.[1];
}

async function asFile(address: string): Promise<Recognized | undefined> {
  const file = await fileAt(address);
  if (!file) return undefined;
  const [marked, format] = [MARKERS.get(file.name), await formatOf(file)];
  if (format) return { format, address };
  return marked && { format: marked, address: (await openParent(address)).folder.address };
}

/** Each way to read an address as `FILE:DATASET`, or as `FILE.h5/DATASET`. */
function datasetsIn(address: string): [container: string, dataset: string][] {
  const pathStart = /^[a-z][a-z\d+]*:\/\/[^/]*/i.exec(address)?.[0].length ?? 0;
  return Array.from(address.matchAll(/:|(?<=\.h5|\.hdf5?)\//gi), ({ index }) => index)
    .filter((at) => at > pathStart)
    .map((at) => [address.slice(0, at), address.slice(at + 1)]);
}

async function asContainer(address: string, dataset: string): Promise<Recognized | undefined> {
  if (/\.zarr\/?$/i.test(address)) return { format: "zarr", address: `${address}/${dataset}`.replace(/\/*$/, "") };
  const file = await fileAt(address);
  if (!file) return undefined;
  if ((await formatOf(file)) === "hdf5") return { format: "hdf5", address, dataset: dataset || undefined };
  throw new InvalidInputError(`${JSON.stringify(file.address)} is not HDF5, so it has no dataset ${quote(dataset)}`);
}

/** The `info` of a volume may lie beside Arrow shards as their spec. A volume's own s0 is too large to list whole. */
async function asShardsBesideInfo(address: string): Promise<Recognized | undefined> {
  if (/^https?:/i.test(address)) return undefined;
  for await (const { name } of (await openFolder(address)).list("s0"))
    if (!name.startsWith(".")) return /\.(arrow|csv)$/i.test(name) ? { format: "arrow", address } : undefined;
  return undefined;
}

async function asListing(address: string): Promise<Recognized | undefined> {
  if (!canList(address)) return undefined;
  const folder = await openFolder(address);
  // DVID puts the shards of full resolution in s0.
  if ((await hasFile(folder, "", ARROW_NAME)) || (await hasFile(folder, "s0", ARROW_NAME)))
    return { format: "arrow", address };
  if (await hasFile(folder, "", SLICE_NAME)) return { format: "slices", address };
  if (!/[*?[{]/.test(address) || (await fileAt(address)) || (await hasFile(folder, "", /./))) return undefined;
  return { format: ARROW_NAME.test(address) ? "arrow" : "slices", address };
}

/** Many programs leave a file of such a name beside their slices. */
async function isStray(folder: Folder, marker: string): Promise<boolean> {
  // SISF_CDN keeps the `info` of an archive's meshes in the archive.
  if (marker === "info" && localPathOf(folder.address) && (await hasFile(folder, "meta", /X\.meta$/, GLANCE)))
    return true;
  if (marker === "info") return hasStrayInfo(folder);
  if (marker === "metadata.json") return !asBuffer(await readRequired(folder, marker)).includes('"xchunk"');
  return marker === "metadata.bin" && canList(folder.address) && hasFile(folder, "", SLICE_NAME, GLANCE);
}

/** A file named `info` may also be the spec of Arrow shards, or a note beside slices. */
async function hasStrayInfo(folder: Folder): Promise<boolean> {
  const text = asBuffer(await readRequired(folder, "info")).toString();
  if (!text.includes('"scales"')) return canList(folder.address) && hasFile(folder, "", SLICE_NAME);
  // Reading a bucket takes no right to list it.
  return hasFile(folder, "s0", ARROW_NAME, GLANCE).catch(() => false);
}

async function hasFile(folder: Folder, subfolder: string, pattern: RegExp, most = Infinity): Promise<boolean> {
  let left = most;
  for await (const { name, isFolder } of folder.list(subfolder)) {
    if (!isFolder && pattern.test(name)) return true;
    if (--left === 0) break;
  }
  return false;
}

async function whyNot(address: string): Promise<string> {
  const [file, folder] = [await fileAt(address), await openFolder(address)];
  if (!canList(address) && !FILE_ENDING.test(address))
    return "it has no info, zarr.json or .zarray, and a web server cannot list slices";
  if (file) return file.size === 0 ? "the file is empty" : `the file is not ${FORMATS}`;
  if (await folder.status("attributes.json")) return "it is N5, which cannot be read; convert it to Zarr";
  if (canList(address))
    for await (const { name } of folder.list(""))
      if (!name.startsWith("."))
        return `the folder has no info, zarr.json, .zarray, slices or Arrow shards, but such as ${quote(name)}`;
  return "there is no such file, and no such folder with anything in it";
}
