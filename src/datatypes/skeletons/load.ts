// Storing the files of a tar file in one commit. Sending it again changes nothing.
import { batchesByWeight } from "../../collections.js";
import { flatten, mapAhead } from "../../concurrency.js";
import { InvalidInputError, quote } from "../../errors.js";
import { identityOf, refuseRivals, SWC_ENDING } from "../../formats/skeletons/file-names.js";
import { SWC_LIMITS } from "../../formats/skeletons/swc.js";
import { decodeTar } from "../../formats/tar.js";
import { refuseAbove } from "../../limits.js";
import { keyFromBytes } from "../../storage/ordered-store.js";
import type { View } from "../../versions/log/view.js";
import { withPacks } from "../../versions/pack-sweep.js";
import type { Workers } from "../../voxels/workers.js";
import { refuseToHold, type Incoming } from "../incoming.js";
import { idOfKey, nameKey, readEntries, type Entry } from "./rows.js";
import type { Skeletons } from "./settings.js";
import { checkName, putSkeletons } from "./writes.js";

const MOST_FILES = 100_000;
const BYTES_IN_JOB = 2 ** 20;

export interface Loaded {
  readonly id: bigint;
  readonly name: string;
  readonly outcome: "added" | "replaced" | "unchanged";
}

interface SwcFile extends ReturnType<typeof identityOf> {
  readonly path: string;
  readonly bytes: Uint8Array;
}

async function filesIn(tar: Incoming): Promise<SwcFile[]> {
  const files: SwcFile[] = [];
  let total = 0;
  for await (const file of decodeTar(tar.chunks(), Math.min(SWC_LIMITS.bytes, tar.mostHeld), tar.checkInflated)) {
    const { path } = file;
    const bytes = "bytes" in file ? file.bytes : files.find((earlier) => earlier.path === file.sameAs)?.bytes;
    if (!bytes || !SWC_ENDING.test(path)) throw new InvalidInputError(`${quote(path)} in the tar file is no .swc file`);
    checkName(identityOf(path).name);
    refuseAbove(MOST_FILES, files.push({ ...identityOf(path), path, bytes }), "files in one request");
    refuseToHold(tar.mostHeld, (total += bytes.length), "the files of this request");
  }
  refuseRivals(files.map(({ path }) => path));
  return files;
}

/** What each file would replace: the skeleton with its id, or for a file without one the skeleton with its name. */
async function standingFor(view: View, files: readonly SwcFile[]): Promise<{ id?: bigint; entry?: Entry }[]> {
  const chosen = new Set(files.map(({ id }) => id));
  const named = await view.getMany(files.map(({ name }) => nameKey(name)));
  const ids = files.map(({ id }, index) => id ?? (named[index] ? idOfKey(keyFromBytes(named[index])) : 0n));
  return (await readEntries(view, ids)).map((entry, index) => {
    const [file, id] = [files[index], ids[index]];
    return file.id !== undefined || (entry?.name === file.name && !chosen.has(id)) ? { id, entry } : {};
  });
}

/** The outcomes are in the order of the files. */
export async function loadSkeletons(at: Skeletons, workers: Workers, tar: Incoming): Promise<Loaded[]> {
  at.checkWritable();
  const files = await filesIn(tar);
  const jobs = batchesByWeight(files, BYTES_IN_JOB, ({ bytes }) => bytes.length);
  const summaries = await flatten(
    mapAhead(jobs, workers.width, (some) =>
      workers.run("summarizeSwc", { files: some.map(({ path, bytes }) => ({ place: JSON.stringify(path), bytes })) }),
    ),
  );
  return withPacks(at.repo, (packs) =>
    at.commitPrepared(async (view) => {
      const standing = await standingFor(view, files);
      const outcomes = standing.map(({ entry }, index): Loaded["outcome"] =>
        !entry ? "added" : entry.md5 === summaries[index].md5 ? "unchanged" : "replaced",
      );
      const changed = [...files.keys()].filter((index) => outcomes[index] !== "unchanged");
      const rows = await packs.store(changed.map((index) => files[index].bytes));
      const arrivals = changed.map((index, position) => ({
        id: standing[index].id,
        name: files[index].name,
        summary: summaries[index],
        row: rows[position],
      }));
      return async (tx) => {
        const ids = standing.map(({ id }) => id as bigint);
        (await putSkeletons(at, tx, arrivals)).forEach((id, position) => (ids[changed[position]] = id));
        return files.map(({ name }, index) => ({ id: ids[index], name, outcome: outcomes[index] }));
      };
    }),
  );
}
