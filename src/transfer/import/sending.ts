// What the sending of labels and of images have in common.
import type { VolumeInfo } from "../../client/answers.js";
import { sizeOf, volumeOf } from "../../formats/geometry.js";
import type { Input } from "../engine/input.js";
import type { Job } from "../engine/job.js";
import type { Reading } from "../engine/reading.js";
import { inRows } from "../engine/spool.js";
import { voxelsIn, type Cube, type Cubes, type Share } from "./cubes.js";
import type { Progress } from "./journal.js";
import type { Target } from "./target.js";

/** Cubes for which nothing was sent are recorded this seldom. */
const QUIET_MS = 2000;

export interface Sending {
  readonly job: Job;
  readonly target: Target;
  readonly info: VolumeInfo;
  readonly input: Input;
  readonly cubes: Cubes;
  readonly share: Share;
  readonly progress: Progress;
  /** The instance had no blocks here when the import began, so zeros need not be sent. */
  readonly isBlank: boolean;
}

export interface Sent {
  readonly cube: Cube;
  readonly wasEmpty: boolean;
}

/** Has `send` store the cubes that remain, which it reports in their order, and keeps the record of them. */
export async function sendPending(
  { job, input, cubes, share, progress }: Sending,
  send: (reading: Reading, cubes: readonly Cube[]) => AsyncIterable<Sent>,
): Promise<void> {
  const total = voxelsIn(cubes.pendingIn(share));
  let done = total - voxelsIn(cubes.pendingIn(share, progress));
  if (done < total) job.progress("voxels imported", done, total);
  for (const layer of cubes.pendingIn(share, progress))
    for await (const { reading, units } of inRows(job, input.reading, cubes.pieceShape, layer)) {
      let [first, notedAt] = [units[0].number, Date.now()];
      for await (const { cube, wasEmpty } of send(reading, units)) {
        // What lies between two cubes that remained was done before.
        if (!wasEmpty || cube === units.at(-1) || Date.now() - notedAt > QUIET_MS) {
          await progress.note(first, cube.number + 1);
          [first, notedAt] = [cube.number + 1, Date.now()];
        }
        job.progress("voxels imported", (done += volumeOf(sizeOf(cube.box))), total);
      }
    }
}
