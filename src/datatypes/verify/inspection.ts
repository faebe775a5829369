// What the checks of every data type share: telling of what they find, and reading what may be damaged.
import { CorruptDataError, InvalidInputError, messageOf } from "../../errors.js";
import type { Difference, Progress, Verdict, VerificationEvent } from "../../formats/verification.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import type { Packs } from "../../versions/payloads.js";

const PROGRESS_MS = 250;

/** It waits for a slow client, and throws once there is none. */
export type Tell = (event: VerificationEvent) => Promise<void>;

/** One check of an instance, at one moment. */
export class Inspection {
  found = 0;
  mendable = 0;
  private readonly checked: Record<string, number> = {};
  private toldAt = performance.now();

  constructor(
    private readonly at: InstanceVersion,
    private readonly tell: Tell,
    private readonly signal: AbortSignal,
  ) {}

  async report(Difference: Difference): Promise<void> {
    this.refuseDeleted();
    this.found++;
    if (Difference.Mendable) this.mendable++;
    await this.tell({ Difference });
  }

  /** Counts things that have been checked, which the verdict lists under this name. */
  count(things: string, count: number, total?: number): Promise<void> {
    const done = (this.checked[things] = (this.checked[things] ?? 0) + count);
    return this.progress({ Stage: `checking ${things}`, Done: done, Total: total });
  }

  /** Every loop calls this, which is where a check stops whose client has left. */
  async progress(Progress: Progress): Promise<void> {
    this.signal.throwIfAborted();
    if (performance.now() < this.toldAt + PROGRESS_MS) return;
    this.toldAt = performance.now();
    await this.tell({ Progress });
  }

  verdict(): Verdict {
    const { at, checked: Checked, found } = this;
    this.refuseDeleted();
    return { UUID: at.version.uuid, MutationID: at.view.mutationId, Checked, Found: found, Remaining: found };
  }

  /** Another server may sweep what has been deleted, and the rows then vanish while they are read. */
  private refuseDeleted(): void {
    const { at } = this;
    if (at.repo.journal.isClosed) throw new InvalidInputError("the repo has been deleted");
    at.instanceIn(at.repo.snapshot.state);
  }
}

/** Gives the reason if reading stored bytes failed because of those bytes. A failure of the store is thrown again. */
export function damageIn(error: unknown): string {
  const kinds = [CorruptDataError, InvalidInputError, RangeError, SyntaxError];
  if (kinds.some((kind) => error instanceof kind)) return messageOf(error);
  throw error;
}

/** As `Packs.read`, but a payload that is damaged gives a sentence that names it. */
export async function readEach(
  packs: Packs,
  rows: readonly Buffer[],
  describe: (index: number) => string,
): Promise<(Buffer | string)[]> {
  try {
    return await packs.read(rows, describe);
  } catch (error) {
    const reason = damageIn(error);
    if (rows.length === 1) return [reason];
  }
  const payloads: (Buffer | string)[] = [];
  for (const [index, row] of rows.entries()) payloads.push(...(await readEach(packs, [row], () => describe(index))));
  return payloads;
}
