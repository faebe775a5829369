// From a streamlines instance to a .trk file, or to precomputed annotations. See docs/types/streamlines.md.
import { StreamlinesClient } from "../../client/streamlines.js";
import type { VersionClient } from "../../client/version.js";
import { openFolder, openParent } from "../../files/folders/open.js";
import { gzipStream } from "../../formats/gzip.js";
import type { TractogramDescription } from "../../formats/streamlines/description.js";
import { lineSchema, linesOf, MILLIMETRE } from "../../formats/streamlines/lines.js";
import { decodeBatch, readTrk } from "../../formats/streamlines/trk.js";
import { writeAnnotations, type GroupedBatch } from "../annotations/write.js";
import type { Job } from "../engine/job.js";
import type { Reporter } from "../reporter.js";

export interface ExportRequest {
  readonly version: VersionClient;
  readonly name: string;
  /** Of the file or the folder to write. */
  readonly address: string;
}

export interface Exported {
  readonly destination: string;
  readonly asOf: string;
  readonly streamlines: number;
}

/** The file appears whole or not at all. It is gzipped if its name ends in `.gz`. */
export async function exportTrk(request: ExportRequest, reporter: Reporter): Promise<Exported> {
  const [{ source, tractogram }, { folder, name: file }] = [
    await openSource(request),
    await openParent(request.address),
  ];
  const draft = await folder.begin(file);
  try {
    let bytes = 0;
    for await (const chunk of /\.gz$/i.test(file) ? gzipStream(source.read()) : source.read()) {
      await draft.append(chunk);
      reporter.progress("MiB written", Math.floor((bytes += chunk.length) / 2 ** 20));
    }
    await draft.finish();
  } finally {
    await draft.discard();
  }
  return { destination: folder.addressOf(file), asOf: source.version.uuid, streamlines: tractogram.Streamlines };
}

/** As in the live layer, a tract lies whole in one level. */
export async function exportLines(job: Job, request: ExportRequest, unsharded?: boolean): Promise<Exported> {
  const [{ source, tractogram }, folder] = [await openSource(request), await openFolder(request.address)];
  const schema = lineSchema({ scalars: tractogram.Scalars, properties: tractogram.Properties });
  async function* lines(): AsyncGenerator<GroupedBatch> {
    job.progress("streamlines read", 0, tractogram.Streamlines);
    for await (const batch of readTrk(source.read())) {
      const some = linesOf(decodeBatch(batch).tracts);
      yield { ...some, groups: some.properties[0] };
      job.progress("streamlines read", batch.first + batch.count, tractogram.Streamlines);
    }
  }
  await writeAnnotations(job, folder, { ...schema, voxelSize: MILLIMETRE }, lines(), { unsharded });
  return { destination: folder.address, asOf: source.version.uuid, streamlines: tractogram.Streamlines };
}

/** An open version is read as it is now. */
async function openSource({
  version,
  name,
}: ExportRequest): Promise<{ source: StreamlinesClient; tractogram: TractogramDescription }> {
  const source = new StreamlinesClient((await version.pinned()) ?? version, name);
  return { source, tractogram: (await source.info()).Extended };
}
