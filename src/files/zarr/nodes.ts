// The arrays and groups of a Zarr hierarchy.
import { InvalidInputError } from "../../errors.js";
import type { Attributes } from "../../formats/arrays/placement.js";
import { isJsonObject } from "../../formats/json.js";
import { parseVersion2, parseVersion3, type ZarrArray } from "../../formats/zarr/array.js";
import { parseDocument } from "../../formats/zarr/documents.js";
import { multiscaleIn, omeAttributesIn, type Multiscale } from "../../formats/zarr/multiscales.js";
import { readingFile } from "../failures.js";
import type { Folder } from "../folders/folder.js";
import { openFolder } from "../folders/open.js";
import { canList } from "../stored-file.js";

/** A search for volumes goes no deeper, and stops at so many. */
const [MAX_DEPTH, MAX_FOUND] = [5, 20];

export interface ZarrNode {
  readonly folder: Folder;
  /** The file that makes it an array or a group. */
  readonly marker: string;
  readonly attributes: Attributes;
  /** For an array. It refuses one that cannot be read. */
  readonly array?: () => Promise<ZarrArray>;
  readonly multiscale?: Multiscale;
}

/** Undefined if the folder is neither an array nor a group. */
export async function readNode(folder: Folder): Promise<ZarrNode | undefined> {
  // A server may refuse to say that a file is absent.
  let refusal: InvalidInputError | undefined;
  const read = async (name: string): Promise<Attributes | undefined> => {
    const bytes = await folder.read(name).catch((error: unknown) => {
      if (canList(folder.address) || !(error instanceof InvalidInputError)) throw error;
      refusal ??= error;
    });
    return bytes ? readingFile(folder.addressOf(name), () => parseDocument(bytes)) : undefined;
  };
  for (const marker of ["zarr.json", ".zarray", ".zattrs", ".zgroup"]) {
    const document = await read(marker);
    if (!document) continue;
    const found =
      marker === "zarr.json" ? document.attributes : marker === ".zarray" ? await read(".zattrs") : document;
    const [attributes, path] = [isJsonObject(found) ? found : {}, folder.addressOf(marker)];
    const parse = marker === ".zarray" ? parseVersion2 : document.node_type === "array" && parseVersion3;
    if (parse) return { folder, marker, attributes, array: () => readingFile(path, () => parse(document)) };
    return { folder, marker, attributes, multiscale: await readingFile(path, () => multiscaleIn(attributes)) };
  }
  if (refusal) throw refusal;
  return undefined;
}

export async function childOf({ folder }: ZarrNode, path: string): Promise<ZarrNode | undefined> {
  return readNode(await openFolder(folder.addressOf(path)));
}

/** The node itself if it is an array or a multiscale image, and otherwise the only one under it. */
export async function onlyVolumeIn(node: ZarrNode): Promise<ZarrNode> {
  const found: ZarrNode[] = [];
  for await (const volume of volumesIn(node, MAX_DEPTH)) if (found.push(volume) > MAX_FOUND) break;
  if (found.length === 1) return found[0];
  const { address } = node.folder;
  const paths = found.slice(0, MAX_FOUND).map(({ folder }) => folder.address.slice(address.length).replace(/^\//, ""));
  throw new InvalidInputError(
    found.length > 0
      ? `${JSON.stringify(address)} has several volumes; add the path of one: ${paths.join(", ")}${found.length > MAX_FOUND ? ", ..." : ""}`
      : `${JSON.stringify(address)} is a Zarr group ${canList(address) ? "without arrays" : "that cannot be listed; add the path of an array"}`,
  );
}

async function* volumesIn(node: ZarrNode, depth: number): AsyncGenerator<ZarrNode> {
  if (node.array ?? node.multiscale) yield node;
  else
    for (const name of depth > 0 ? await childrenOf(node) : []) {
      const child = await childOf(node, name);
      if (child) yield* volumesIn(child, depth - 1);
    }
}

async function childrenOf({ folder, attributes }: ZarrNode): Promise<string[]> {
  const { labels, "bioformats2raw.layout": series } = omeAttributesIn(attributes);
  if (Array.isArray(labels)) return labels.map(String);
  if (!canList(folder.address)) return series ? ["0", "1"] : [];
  const names: string[] = [];
  for await (const { name, isFolder } of folder.list("")) if (isFolder) names.push(name);
  return names.sort();
}
