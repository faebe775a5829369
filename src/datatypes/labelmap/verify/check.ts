// Recomputes all that a labelmap derives from its blocks and its mapping, at one moment. See docs/verify.md.
import { batchesOf, mapAhead } from "../../../concurrency.js";
import type { SortingRoom } from "../../../files/row-sorter.js";
import { withScratch } from "../../../files/scratch.js";
import { compareMorton } from "../../../formats/geometry.js";
import { withPrefix } from "../../../storage/ordered-store.js";
import { blocksInJob } from "../../grid/pieces.js";
import type { Inspection } from "../../verify/inspection.js";
import { checkBlobsAndArchive, checkValues } from "../../verify/values.js";
import { BLOCKS, blocksOfScale } from "../keys.js";
import type { Volume } from "../volume.js";
import { Bounds } from "./bounds.js";
import { bodyRowsOf, Digests } from "./digests.js";
import { DamagedBlocks, type Check, type Remedy } from "./findings.js";
import { IndexComparison } from "./indices.js";
import { checkScale, type Halved } from "./scales.js";
import { checkStrays } from "./strays.js";
import { listBlocks, surveyBlocks, type Surveyed } from "./stored-blocks.js";

/** A sort keeps this many rows in memory, 16 MiB of them, and the others in scratch files. */
const ROWS_HELD = 2 ** 19;

/** `mend` gets the remedy of each difference that has one. */
export function checkLabelmap(
  volume: Volume,
  inspection: Inspection,
  mend?: (remedy: Remedy) => Promise<void>,
): Promise<void> {
  const found: Check["found"] = async (difference, remedy) => {
    if (difference) await inspection.report({ ...difference, Mendable: remedy !== undefined });
    if (remedy) await mend?.(remedy);
  };
  const sort: SortingRoom["sort"] = (rows, order) => volume.workers.run("sortTable", { rows, ...order }, [rows.buffer]);
  return withScratch((scratch) =>
    checkAll({ volume, inspection, found, room: { sort, scratch, rowsHeld: ROWS_HELD } }),
  );
}

async function checkAll(check: Check): Promise<void> {
  const { volume, inspection } = check;
  const { at, settings } = volume;
  const [bounds, damaged] = [new Bounds(check), new DamagedBlocks()];
  const digests = (await bounds.noteMapping()) && settings.indexed ? await Digests.ofIndices(check) : undefined;
  const comparison = new IndexComparison(check, damaged);

  const blockCount = await checkBlocks(check, async ({ sound, damaged: unreadable }) => {
    bounds.noteBlocks(sound);
    for (const { coord } of unreadable) damaged.add(coord);
    if (!digests) return;
    const rows = await bodyRowsOf(volume.view, sound);
    digests.takeOut(rows);
    await comparison.keep(rows, digests.doubted);
  });
  bounds.noteLabel(digests?.highestBody ?? 0n);
  await bounds.checkCounters();
  await bounds.checkExtents();

  if (digests && damaged.tooMany)
    await check.found({ Kind: "damaged", Part: "index", Message: "too many blocks are damaged to check the indices" });
  else if (digests) {
    const unbalanced = digests.unbalanced();
    if (unbalanced.includes(1)) await comparison.recount(unbalanced, blockCount);
    await comparison.compare(unbalanced.map((marked, partition) => marked | digests.doubted[partition]));
  }
  await checkStrays(check);

  // A labelarray can hold scales beyond its MaxDownresLevel, and so can a labelmap whose setting has been lowered.
  await checkValues(at, inspection, { ...withPrefix(BLOCKS), from: blocksOfScale(settings.maxScale + 1) });
  await checkBlobsAndArchive(at, inspection);
}

/** Reads each block once, shows those of scale 0 to `visit`, and gives their number. */
async function checkBlocks(check: Check, visit: (blocks: Surveyed) => Promise<void>): Promise<number> {
  const { volume, inspection, found } = check;
  const { view, workers, blockSize, settings } = volume;
  const { count, coords } = await listBlocks(check, 0);
  async function* fullResolution(): AsyncGenerator<Halved> {
    const surveyed = mapAhead(batchesOf(coords, blocksInJob(blockSize)), workers.width, (some) =>
      surveyBlocks(volume, view, some, settings.maxScale > 0),
    );
    for await (const { sound, damaged } of surveyed) {
      for (const { coord, damage } of damaged)
        await found({ Kind: "damaged", Part: "block", Message: damage, Scale: 0, Block: coord });
      await visit({ sound, damaged });
      await inspection.count("blocks", sound.length + damaged.length, count);
      const halved = [...sound, ...damaged.map(({ coord }) => ({ coord, patch: undefined }))];
      if (settings.maxScale > 0) yield* halved.sort((a, b) => compareMorton(a.coord, b.coord));
    }
  }
  let halved = fullResolution();
  for (let scale = 1; scale <= settings.maxScale; scale++) halved = checkScale(check, scale, halved);
  // The last scale gives nothing, so this runs them all to their ends.
  await halved.next();
  return count;
}
