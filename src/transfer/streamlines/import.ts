// Loads a .trk file into a streamlines instance. See docs/types/streamlines.md.
import type { Client } from "../../client/client.js";
import { StreamlinesClient } from "../../client/streamlines.js";
import { InvalidInputError, quote } from "../../errors.js";
import { readingFile } from "../../files/failures.js";
import { openFile, piecesOf, withoutEndings } from "../../files/stored-file.js";
import type { TractogramDescription } from "../../formats/streamlines/description.js";
import { decodeBatch, readTrk } from "../../formats/streamlines/trk.js";
import { digestOf } from "../import/journal.js";
import { Target } from "../import/target.js";
import type { Reporter } from "../reporter.js";

const TYPE = "streamlines";
const MiB = 2 ** 20;

export interface ImportedStreamlines {
  readonly uuid: string;
  readonly name: string;
  readonly type: string;
  readonly tractogram: TractogramDescription;
}

export async function importStreamlines(
  client: Client,
  address: string,
  options: { readonly repo?: string; readonly name?: string },
  reporter: Reporter,
): Promise<ImportedStreamlines> {
  const [server, file] = [await Target.serverOf(client, options.repo), await openFile(address)];
  if (server.isDvid) throw new InvalidInputError(`this server is a DVID, which has no type ${TYPE}`);
  const name = options.name ?? withoutEndings(file.name);
  const target = new Target(server, name, digestOf(file.address, name));
  const pieces = (what: string): AsyncIterable<Uint8Array> =>
    piecesOf(file, (done) => reporter.progress(what, Math.ceil(done / MiB), Math.ceil(file.size / MiB)));

  // Whatever can be refused is refused before anything is made.
  const standing = (await target.find())?.Base.TypeName;
  if (standing !== undefined && standing !== TYPE)
    throw new InvalidInputError(`${quote(name)} exists and is a ${standing}, not ${TYPE}; choose another --name`);
  await target.refuseCommitted();
  await readingFile(file.address, async () => {
    for await (const batch of readTrk(pieces("MiB checked"))) decodeBatch(batch);
  });

  if (standing === undefined) await target.create({ name: withoutEndings(file.name), format: "TrackVis" }, TYPE, {});
  const tractogram = await new StreamlinesClient(target.volume.version, name).replace(pieces("MiB sent"));
  return { uuid: target.uuid, name, type: TYPE, tractogram };
}
