// Eight proofreaders and six viewers, while two clients upload and index another labelmap in the same repo.
import { setTimeout as sleep } from "node:timers/promises";
import { upTo } from "../../dist/collections.js";
import { inParallel, millisecondsOf, percentile } from "../timing.js";
import { repeated } from "./sample.js";
import { Target } from "./target.js";
import { jsonIn, type Trial } from "./trial.js";
import { upload, viewerChunk } from "./voxels.js";

const [PROOFREADERS, VIEWERS] = [8, 6];
/** Between one client's requests. */
const PAUSE_MS = 50;
const IDLE_MS = 4000;

export async function mixedRows({ transport, sample, report }: Trial): Promise<void> {
  const seg = await Target.create(transport);
  const incoming = await seg.sibling("incoming");
  await upload(seg, sample, "blocks");
  const ids = (await seg.bodies()).slice(-2 * PROOFREADERS).map(({ id }) => id);
  // Each proofreader merges one supervoxel into a body and cleaves it off again.
  const pieces = ids.slice(PROOFREADERS);
  const edit = async (proofreader: number): Promise<number> => {
    const ms = await millisecondsOf(() => seg.post("merge", [ids[proofreader], pieces[proofreader]]));
    await sleep(PAUSE_MS);
    const answer = await seg.post(`cleave/${ids[proofreader]}`, [ids[PROOFREADERS + proofreader]]);
    pieces[proofreader] = jsonIn<{ CleavedLabel: bigint }>(answer).CleavedLabel;
    return ms;
  };
  let viewed = 0;
  const view = (): Promise<number> =>
    millisecondsOf(() => viewerChunk(seg, sample.blocks[viewed++ % sample.blocks.length].coord));
  const reportSpread = (what: string, times: number[]): void => {
    report(`${what}: median, ms`, percentile(times, 50));
    report(`${what}: 99th percentile, ms`, percentile(times, 99));
  };

  reportSpread("merge on an idle server", await during(sleep(IDLE_MS), PROOFREADERS, edit));
  const streams = repeated(sample, 4096);
  const ingest = inParallel(2, streams.length, (i) => incoming.post("blocks", streams[i]));
  const [merges, chunks] = await Promise.all([during(ingest, PROOFREADERS, edit), during(ingest, VIEWERS, view)]);
  reportSpread("merge during an ingest", merges);
  reportSpread("viewer's chunk during an ingest", chunks);
}

/** The times that the clients' requests give, until `other` has ended. */
async function during(
  other: Promise<unknown>,
  clients: number,
  request: (client: number) => Promise<number>,
): Promise<number[]> {
  let ended = false;
  const times: number[] = [];
  const run = async (client: number): Promise<void> => {
    for (await sleep((client * PAUSE_MS) / clients); !ended; await sleep(PAUSE_MS)) times.push(await request(client));
  };
  await Promise.all([other.finally(() => (ended = true)), ...upTo(clients).map(run)]);
  return times;
}
