// Undoing merges, cleaves and renumbers by making the opposite edits, so that whatever follows the log stays right.
import { ConflictError, InvalidInputError } from "../../../errors.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { logOf, View } from "../../../versions/log/view.js";
import { BodyEdits, creates, cutsIn, labelsIn, removes, type Edit } from "../history/edits.js";
import { membersBefore } from "../history/members.js";
import { readHeads, readSupervoxelSizes } from "../index/pages.js";
import { headKey } from "../keys.js";
import type { Volume } from "../volume.js";
import { Regrouping } from "./regroup.js";

const OBSTACLES_NAMED = 10;

/** An edit, and the supervoxels that it moved: for a merge, those of each source. */
interface Reversal {
  readonly edit: Edit;
  readonly moved: readonly (readonly bigint[])[];
}

class DryRunEnded extends Error {}

/** The edits come newest first, and are all undone or none is. Gives `answer`, with the undo's last mutation id if it made any. */
export async function undo<T>(
  volume: Volume,
  edits: readonly Edit[],
  dryRun: boolean,
  answer: T,
): Promise<T & { MutationID?: number }> {
  const known = new BodyEdits(volume.view, volume.at.log);
  const reversals: Reversal[] = [];
  for (const edit of edits) {
    const moved = edit.action === "cleave" ? [labelsIn(edit.fields.CleavedSupervoxels)] : [];
    if (edit.action === "merge")
      for (const source of edit.before.slice(1)) moved.push(await membersBefore(volume, known, source, edit));
    reversals.push({ edit, moved });
  }
  try {
    return await volume.edit(async (tx) => {
      const undoing = new Undoing(volume, tx, edits);
      for (const reversal of reversals) await undoing.reverse(reversal);
      if (dryRun) throw new DryRunEnded();
      return { MutationID: edits.length > 0 ? tx.draft.nextMutationId - 1 : undefined, ...answer };
    });
  } catch (error) {
    if (error instanceof DryRunEnded) return { MutationID: undefined, ...answer };
    throw error;
  }
}

class Undoing {
  /** As they were before this commit. */
  private readonly edits: BodyEdits;
  private readonly included: ReadonlySet<number>;
  /** The ids that this commit has given back. */
  private readonly restored = new Set<bigint>();

  constructor(
    private readonly volume: Volume,
    private readonly tx: Transaction,
    edits: readonly Edit[],
  ) {
    this.edits = new BodyEdits(View.of(tx.draft.before, tx.instanceId, tx.ancestry), logOf(tx.draft.before));
    this.included = new Set(edits.map(({ mutationId }) => mutationId));
  }

  async reverse(reversal: Reversal): Promise<void> {
    const { edit } = reversal;
    try {
      await this.makeOpposite(reversal);
    } catch (cause) {
      if (!(cause instanceof InvalidInputError)) throw cause;
      const obstacles = await this.obstaclesTo(reversal);
      const inTheWay =
        obstacles.length > 0 ? `${obstacles.join(", ")} ${obstacles.length > 1 ? "stand" : "stands"} in the way; ` : "";
      throw new ConflictError(`cannot undo ${edit.action} ${edit.mutationId}: ${inTheWay}${cause.message}`, { cause });
    }
    for (const body of edit.before) if (removes(edit, body)) this.restored.add(body);
  }

  private async makeOpposite({ edit, moved }: Reversal): Promise<void> {
    const regrouping = new Regrouping(this.volume, this.tx, { Undoes: edit.mutationId });
    const { action, before, after } = edit;
    if (action === "merge")
      for (const [index, source] of before.slice(1).entries())
        await regrouping.cleave(after[0], BigUint64Array.from(moved[index]).sort(), source);
    else if (action === "cleave") {
      await this.requireSameBody(after[0], edit);
      await this.requireMembers(after[1], moved[0]);
      await regrouping.merge(after);
    } else if (action === "renumber") {
      await this.requireSameBody(after[0], edit);
      await regrouping.renumber(after[0], before[0]);
    } else
      throw new ConflictError(
        `cannot undo ${action} ${edit.mutationId}: only a merge, cleave or renumber can be undone`,
      );
  }

  private async requireSameBody(body: bigint, { mutationId }: Edit): Promise<void> {
    if (this.restored.has(body)) return;
    const creation = (await this.edits.since(body, mutationId)).findLast((later) => creates(later, body));
    if (creation && creation.fields.Undoes === undefined)
      throw new InvalidInputError(`label ${body} is now another body`);
  }

  private async requireMembers(body: bigint, supervoxels: readonly bigint[]): Promise<void> {
    const [head] = await readHeads(this.tx, [body]);
    const members = head && (await readSupervoxelSizes(this.tx, body, head));
    if (members?.size !== supervoxels.length || !supervoxels.every((id) => members.has(id)))
      throw new InvalidInputError(`label ${body} no longer has just the supervoxels that were cleaved`);
  }

  /** The later edits that bear most closely on what the edit did, newest first. Failing any, the writes of voxels or indices. */
  private async obstaclesTo({ edit, moved }: Reversal): Promise<string[]> {
    const bodies = [...new Set([...edit.before, ...edit.after])];
    const later = new Set<Edit>();
    for (const body of bodies)
      for (const other of await this.edits.since(body, edit.mutationId))
        if (!this.included.has(other.mutationId)) later.add(other);
    const supervoxels = new Set(moved.flat());
    const touchesWhatMoved = (other: Edit): boolean =>
      bodies.some(
        (body) => creates(other, body) || removes(other, body) || (creates(edit, body) && other.before.includes(body)),
      ) ||
      [...labelsIn(other.fields.CleavedSupervoxels ?? []), ...cutsIn(other).map(({ old }) => old)].some((id) =>
        supervoxels.has(id),
      );
    const closest = [touchesWhatMoved, ({ action }: Edit) => action !== "merge"]
      .map((bears) => [...later].filter(bears))
      .find((found) => found.length > 0);
    if (closest)
      return closest
        .sort((a, b) => b.mutationId - a.mutationId)
        .slice(0, OBSTACLES_NAMED)
        .map(({ action, mutationId }) => `${action} ${mutationId}`);
    const written = await this.edits.view.revisions(bodies.map(headKey));
    const ids = written.flatMap((revision) =>
      revision && revision.mutationId > edit.mutationId ? [revision.mutationId] : [],
    );
    return [...new Set(ids)].slice(0, OBSTACLES_NAMED).map((id) => `mutation ${id}`);
  }
}
