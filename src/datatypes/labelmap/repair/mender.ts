// Applies remedies as they come, in a series of commits that are each whole and short.
import { ROW } from "../../../formats/labels/count-rows.js";
import { unionOf, type Box } from "../../../formats/geometry.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { withPacks } from "../../../versions/pack-sweep.js";
import { putExtents, readExtents } from "../../grid/extents.js";
import { blocksInJob } from "../../grid/pieces.js";
import { headKey, RANKS } from "../keys.js";
import { raiseCounters } from "../label-counter.js";
import { isBox } from "../verify/bounds.js";
import type { Remedy, Stray } from "../verify/findings.js";
import { readableHead } from "../verify/raw-indices.js";
import { belongsTo } from "../verify/strays.js";
import type { Volume } from "../volume.js";
import { BlockWriter } from "../write/block-writer.js";
import { remakeBlocks } from "../write/remake.js";
import { planRebuilds, rebuild } from "./indices.js";

/** What fills a commit. One body is never divided. */
const IN_COMMIT = { bodies: 1000, rows: 50_000, jobsOfBlocks: 16 };

export class Mender {
  commits = 0;
  private waiting: Remedy[] = [];
  /** The share of a commit that they take. */
  private fullness = 0;

  /** The volume is as it is being checked. */
  constructor(private readonly volume: Volume) {}

  async add(remedy: Remedy): Promise<void> {
    this.waiting.push(remedy);
    this.fullness +=
      "block" in remedy
        ? 1 / (IN_COMMIT.jobsOfBlocks * blocksInJob(this.volume.blockSize))
        : 1 / IN_COMMIT.bodies + ("index" in remedy ? remedy.index.rows.length / ROW / IN_COMMIT.rows : 0);
    if (this.fullness >= 1) await this.flush();
  }

  async flush(): Promise<void> {
    const remedies = this.waiting.splice(0);
    this.fullness = 0;
    if (remedies.length > 0 && (await commitRemedies(this.volume, remedies))) this.commits++;
  }
}

/** False if others had already mended it all. */
function commitRemedies(volume: Volume, remedies: readonly Remedy[]): Promise<boolean> {
  const blocks = remedies.flatMap((remedy) => ("block" in remedy ? remedy.block : []));
  const truths = remedies.flatMap((remedy) => ("index" in remedy ? remedy.index : []));
  return withPacks(volume.at.repo, (packs) =>
    volume.editVoxels(async (view) => {
      const writer = new BlockWriter(packs);
      await remakeBlocks(volume, view, blocks, writer);
      const rebuilds = await planRebuilds(volume, view, truths);
      return async (tx, draft) => {
        writer.putInto(tx);
        for (const planned of rebuilds) await rebuild(tx, planned);
        const mended: { Strays?: number; Extents?: Box; MaxLabel?: bigint } = {};
        for (const remedy of remedies)
          if ("maxLabel" in remedy) await raiseCounters(tx, (mended.MaxLabel = remedy.maxLabel));
          else if ("extents" in remedy) mended.Extents = await mendExtents(tx, remedy.extents);
          else if ("stray" in remedy && (await mendStray(tx, remedy.stray))) mended.Strays = (mended.Strays ?? 0) + 1;
        if (draft.rows.changes.size === 0) return false;
        tx.log("repair", {
          Checked: volume.view.mutationId,
          Bodies: rebuilds.map(({ body }) => body),
          Blocks: blocks.length,
          Strays: mended.Strays,
          MinPoint: mended.Extents?.min,
          MaxPoint: mended.Extents?.max,
          MaxLabel: mended.MaxLabel,
        });
        return true;
      };
    }),
  );
}

/** It is judged against the head as that is now. Gives whether it was still wrong. */
async function mendStray(tx: Transaction, stray: Stray): Promise<boolean> {
  const [stored, row] = await tx.getMany([headKey(stray.body), stray.key]);
  const head = readableHead(stored);
  const belongs = belongsTo(head, stray);
  if ((stored && !head) || belongs === (row !== undefined) || (belongs && !stray.key.startsWith(RANKS))) return false;
  tx.put(stray.key, belongs ? new Uint8Array(0) : undefined);
  // A merge of versions tells by the head alone that a body's rows have changed.
  tx.put(headKey(stray.body), stored);
  return true;
}

/** They may have grown since the check. */
async function mendExtents(tx: Transaction, needed: Box): Promise<Box> {
  const stored = await readExtents(tx);
  const extents = stored && isBox(stored) ? unionOf(stored, needed) : needed;
  putExtents(tx, extents);
  return extents;
}
