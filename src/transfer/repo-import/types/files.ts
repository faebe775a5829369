// A tarsupervoxels. No route lists its files, so they are asked for by the supervoxels of the labelmap that it follows.
import { slicesOf } from "../../../collections.js";
import { encodeLabelList } from "../../../formats/labels/label-list.js";
import { sampleOf, type Comparison } from "../comparison.js";
import type { Side } from "../peer.js";
import type { Copier } from "../step.js";
import { bodiesIn, downloadBodies, listBodies, readIndices, supervoxelsIn } from "./bodies.js";
import { readSplits } from "./edits.js";

const SAMPLE = { bodies: 1000, indices: 64, files: 64 };

/** DVID has one set of files for all versions. On the target they are in the root, from which all inherit them. */
const isShared = ({ run, info }: Comparison): boolean => run.fromDvid || !info.Base.Versioned;

/** The target's copy of it, which has the same supervoxels and spares the source. */
function labelmapOf({ info, target }: Comparison): Side | undefined {
  const name = info.Base.Syncs?.at(0);
  return name === undefined ? undefined : target.at(target.uuid, name);
}

async function compareFiles(
  comparison: Comparison,
  supervoxels: readonly bigint[],
  contents: (supervoxel: bigint) => boolean,
): Promise<void> {
  const { source, target, run } = comparison;
  const home = isShared(comparison) ? target.at(run.root) : target;
  for (const some of slicesOf(supervoxels, 10_000)) {
    const body = encodeLabelList(BigUint64Array.from(some));
    const [there, here] = [
      await source.json<boolean[]>("exists", { body }),
      await target.json<boolean[]>("exists", { body }),
    ];
    for (const [index, supervoxel] of some.entries())
      if (there[index] ? !here[index] || contents(supervoxel) : here[index])
        await comparison.attempt(`the file of supervoxel ${supervoxel}`, async () => {
          const route = ["supervoxel", supervoxel];
          const theirs = there[index] ? await source.find(route) : undefined;
          const ours = here[index] ? await target.find(route) : undefined;
          if (theirs ? !ours?.equals(theirs) : ours)
            await comparison.mend("files", [supervoxel], () =>
              theirs ? home.post(route, theirs) : home.delete(route),
            );
        });
  }
}

export const fileCopier: Copier = {
  inEveryVersion: true,

  async copy(step) {
    const { place, records, source } = step;
    const labelmap = labelmapOf(step);
    if (!labelmap) return;
    const written = !isShared(step) && (step.isNewMerge || records?.count !== (step.progress.followed ?? 0));
    const contents = (): boolean => place.full || written;
    const everyFile = isShared(step) ? place.isTip : contents();
    if (everyFile || place.progressIn(source.uuid, labelmap.name).loaded) {
      const bodies = await downloadBodies(step, labelmap, 1n);
      const tell = step.meter("bodies whose files are compared", bodies.length / 8);
      let done = 0;
      await step.paced(
        bodiesIn(bodies),
        100,
        (body) => `the files of body ${body}`,
        async (batch, limit) => {
          const { indices, bytes } = await readIndices(labelmap, batch, limit);
          await compareFiles(step, supervoxelsIn(indices), contents);
          return bytes;
        },
        (batch) => tell((done += batch.length)),
      );
    }
    const splits = (await readSplits(labelmap)).get(source.uuid) ?? [];
    await compareFiles(step, [...new Set(splits.flatMap((split) => split.slice(1).map(BigInt)))], contents);
    step.note({ followed: records?.count });
  },

  async check(check) {
    const labelmap = labelmapOf(check);
    if (!labelmap) return;
    const bodies = await sampleOf(await listBodies(labelmap, 1n, SAMPLE.bodies), SAMPLE.indices);
    const supervoxels: bigint[] = [];
    await check.paced(
      bodies,
      SAMPLE.indices,
      (body) => `body ${body}`,
      async (batch, limit) => {
        supervoxels.push(
          ...(await sampleOf(supervoxelsIn((await readIndices(labelmap, batch, limit)).indices), SAMPLE.bodies)),
        );
      },
    );
    const read = new Set(await sampleOf(supervoxels, SAMPLE.files));
    await compareFiles(check, supervoxels, (supervoxel) => read.has(supervoxel));
  },
};
