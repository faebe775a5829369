// The mapping goes in before the blocks, so that those are indexed by body.
import { InvalidInputError } from "../../errors.js";
import { readMappingFile } from "../../files/mappings/file.js";
import { buildMappingTable, MappingTable, type MappingSpec } from "../../files/mappings/table.js";
import { concatBytes } from "../../formats/bytes.js";
import { encodeMappingOps } from "../../formats/labels/mapping-ops.js";
import type { Input } from "../engine/input.js";
import type { Job } from "../engine/job.js";
import { shareIn } from "./cubes.js";
import type { Journal } from "./journal.js";
import { patiently, type Target } from "./target.js";

/** A post touches every shard of the server's mapping, so it should bring each a fair number. */
const PAIRS_IN_POST = 2 ** 19;

/** That of the file, or else the source's own. It is read and checked in full. */
export async function mappingOf(
  job: Job,
  { found }: Input,
  file: string | undefined,
): Promise<MappingSpec | undefined> {
  const pairs = file === undefined ? found.mapping?.() : readMappingFile(file, job);
  const spec = pairs && (await buildMappingTable(pairs, job));
  return spec?.count ? spec : undefined;
}

function postsOf({ count }: MappingSpec): number {
  return Math.ceil(count / PAIRS_IN_POST);
}

/** Refuses a mapping that would leave indices wrong, such as those of the voxels that are already stored. */
export function checkMapping({ isDvid }: Target, journal: Journal, mapping: MappingSpec): void {
  if (isDvid)
    throw new InvalidInputError(
      'DVID does not index blocks that follow a mapping; first run "dvid precomputed convert" to get plain bodies or supervoxels',
    );
  if (journal.progressOfMapping(mapping.identity).holdsAll(postsOf(mapping))) return;
  if (journal.extentsBefore || journal.hasMappingOtherThan(mapping.identity))
    throw new InvalidInputError(
      "the instance already has voxels or another mapping, which this mapping would contradict; choose another --name",
    );
}

/** Every part needs all of it. Each begins with its own share, and leaves out what the others have sent by then. */
export async function sendMapping(job: Job, target: Target, journal: Journal, mapping: MappingSpec): Promise<void> {
  const [table, progress] = [MappingTable.open(mapping), journal.progressOfMapping(mapping.identity)];
  const count = postsOf(mapping);
  if (progress.holdsAll(count)) return;
  const { first } = shareIn({ count }, job.part);
  job.progress("mappings stored", 0, mapping.count);
  for (let [turn, done] = [0, 0]; turn < count; turn++) {
    const post = (first + turn) % count;
    const [from, end] = [post * PAIRS_IN_POST, Math.min(mapping.count, (post + 1) * PAIRS_IN_POST)];
    if (job.part.count > 1) await journal.refresh(progress);
    if (progress.nextPending(post) === post) {
      const message = concatBytes(Array.from(table.pairs(from, end), encodeMappingOps));
      await patiently(() => target.volume.postMappings(message));
      await progress.note(post);
    }
    job.progress("mappings stored", (done += end - from), mapping.count);
  }
}
