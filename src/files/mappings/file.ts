// A user's file of supervoxel and body pairs. See docs/mapping-files.md.
import { InvalidInputError } from "../../errors.js";
import { labelsOf, wordsOf } from "../../formats/labels/label.js";
import { contentFailure } from "../failures.js";
import { openFile } from "../stored-file.js";
import { idsIn, ZerosWatch } from "../tables/ids.js";
import { openTable } from "../tables/open.js";
import type { RowBatch } from "../tables/table.js";
import type { Finding } from "../volumes/source.js";
import { mappingColumnsOf } from "./columns.js";

const ROLES = ["supervoxel", "body"];

/**
 * Batches of supervoxel, body, supervoxel, body... in the order of the file. A pair may repeat.
 * A refusal can come as late as the end, so nothing should be stored before then.
 */
export async function* readMappingFile(address: string, finding: Finding): AsyncGenerator<BigUint64Array> {
  const file = await openFile(address);
  const shown = JSON.stringify(file.address);
  const watches = ROLES.map((role) => new ZerosWatch(role));
  const onRead = (done: number): void => finding.progress("bytes of the mapping read", done, file.size);
  try {
    const table = await openTable(file);
    let count = 0;
    for await (const batch of table.batches(mappingColumnsOf(table), onRead)) {
      const columns = ROLES.map((role, column) => idsIn(batch, column, role));
      watches.forEach((watch, column) => watch.see(columns[column], batch));
      count += batch.length;
      yield interleaved(batch, wordsOf(columns[0]), wordsOf(columns[1]));
    }
    if (count === 0) throw new InvalidInputError("it has no pairs");
    for (const watch of watches) watch.judge((message) => finding.warn(`${shown}, ${message}`));
  } catch (cause) {
    throw contentFailure(file.address, cause);
  }
}

function interleaved(batch: RowBatch, supervoxels: Int32Array, bodies: Int32Array): BigUint64Array {
  const pairs = new Int32Array(4 * batch.length);
  for (let at = 0; at < 2 * batch.length; at += 2) {
    pairs[2 * at] = supervoxels[at];
    pairs[2 * at + 1] = supervoxels[at + 1];
    pairs[2 * at + 2] = bodies[at];
    pairs[2 * at + 3] = bodies[at + 1];
    if ((supervoxels[at] | supervoxels[at + 1]) === 0 && (bodies[at] | bodies[at + 1]) !== 0)
      throw new InvalidInputError(`${batch.placeOf(at / 2)}: supervoxel 0 is the background, and cannot be in a body`);
  }
  return labelsOf(pairs);
}
