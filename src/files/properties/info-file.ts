// The `info` file of segment properties in a folder, on this machine or elsewhere.
import { InvalidInputError } from "../../errors.js";
import { decodeText, isJsonObject, parseJson } from "../../formats/json.js";
import { decodeSegmentProperties, type DecodedProperties } from "../../formats/segment-properties/decode.js";
import { PROPERTIES_TYPE, type PropertiesInfo } from "../../formats/segment-properties/model.js";
import { refuseAbove } from "../../limits.js";
import { readingFile } from "../failures.js";
import { readRequired, type Folder } from "../folders/folder.js";
import { localPathOf, openFolder, openParent } from "../folders/open.js";
import { fileAt } from "../stored-file.js";

const INFO = "info";
/** A browser has to hold the file in one string. */
const MAX_INFO_BYTES = 500 * 2 ** 20;

/** The folder that `writeInfo` may write to. An `info` of any other kind, such as a volume's, is refused. */
export async function openDestination(address: string): Promise<Folder> {
  const folder = await openFolder(address);
  const standing = await folder.read(INFO);
  const kind = new RegExp(`"@type"\\s*:\\s*"${PROPERTIES_TYPE}"`);
  if (!standing?.length || kind.test(Buffer.from(standing).toString("latin1", 0, MAX_INFO_BYTES))) return folder;
  throw new InvalidInputError(
    `${JSON.stringify(folder.addressOf(INFO))} exists, and does not hold segment properties; ` +
      `give a folder of their own, such as ${JSON.stringify(folder.addressOf("segment_properties"))}`,
  );
}

/** Whole or not at all. Gives the file's address. */
export async function writeInfo(folder: Folder, { inline: { ids, properties } }: PropertiesInfo): Promise<string> {
  const pieces = [
    `{"@type":"${PROPERTIES_TYPE}","inline":{"ids":${JSON.stringify(ids)},"properties":[`,
    ...properties.map((property, at) => `${at > 0 ? "," : ""}\n${JSON.stringify(property)}`),
    "]}}\n",
  ].map((piece) => Buffer.from(piece));
  const bytes = Buffer.concat(pieces);
  refuseAbove(MAX_INFO_BYTES, bytes.length, "bytes in the info file");
  await folder.write(INFO, bytes);
  return folder.addressOf(INFO);
}

/** `address` is the file, its folder, or a volume that names its segment properties. */
export async function readInfo(address: string): Promise<DecodedProperties> {
  const isFile = localPathOf(address) === undefined ? /\/info$|\.json$/.test(address) : await fileAt(address);
  const { folder, name } = isFile ? await openParent(address) : { folder: await openFolder(address), name: INFO };
  let place = name;
  let json = await readJson(folder, place);
  if (isJsonObject(json) && typeof json.segment_properties === "string")
    json = await readJson(folder, (place = `${json.segment_properties.replace(/\/$/, "")}/${INFO}`));
  return readingFile(folder.addressOf(place), () => decodeSegmentProperties(json));
}

async function readJson(folder: Folder, name: string): Promise<unknown> {
  const bytes = await readRequired(folder, name);
  return readingFile(folder.addressOf(name), () => {
    refuseAbove(MAX_INFO_BYTES, bytes.length, "bytes");
    return parseJson(decodeText(bytes));
  });
}
