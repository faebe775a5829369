// An `info` file that says what an export is to look like.
import { readingFile } from "../../files/failures.js";
import { readRequired } from "../../files/folders/folder.js";
import { openParent } from "../../files/folders/open.js";
import { asPlainUtf8, decodeText, isJson, isJsonObject } from "../../formats/json.js";
import { DEFAULT_CELL } from "../../formats/precomputed/chunk.js";
import { parseVolumeInfo, type VolumeInfo } from "../../formats/precomputed/volume-info.js";

export async function readSpec(address: string): Promise<VolumeInfo> {
  const { folder, name } = await openParent(address);
  const bytes = asPlainUtf8(await readRequired(folder, name));
  return readingFile(folder.addressOf(name), () => parseVolumeInfo(isJson(bytes) ? completed(bytes) : bytes));
}

/** The specs that people write for DVID's export-shards lack the size of a cell. */
function completed(bytes: Uint8Array): Uint8Array {
  const spec: unknown = JSON.parse(decodeText(bytes));
  for (const scale of isJsonObject(spec) && Array.isArray(spec.scales) ? spec.scales : [])
    if (isJsonObject(scale) && scale.encoding === "compressed_segmentation")
      scale.compressed_segmentation_block_size ??= DEFAULT_CELL;
  return Buffer.from(JSON.stringify(spec));
}
