// Writes stop short of a full disk. LevelDB takes no more writes after one has failed, so none must reach it then.
import { statfs } from "node:fs/promises";
import { UnavailableError } from "../errors.js";

const MiB = 2 ** 20;
/** Other programs fill the disk too. */
const LOOK_EVERY_MS = 1000;

/** What an ordinary user may still write there. */
export async function freeBytesIn(folder: string): Promise<number> {
  const { bavail, bsize, blocks } = await statfs(folder);
  // Some network file systems tell no size.
  return blocks === 0 ? Infinity : bavail * bsize;
}

export class DiskReserve {
  /** What may be written before the next look. */
  private allowance = 0;
  private looked = -Infinity;

  constructor(
    private readonly folder: string,
    private readonly reserveMiB: number,
  ) {}

  /** Refuses a write that would leave less than the reserve. */
  async claim(bytes: number): Promise<void> {
    if ((this.allowance -= bytes) >= 0 && performance.now() < this.looked + LOOK_EVERY_MS) return;
    // If the disk does not even tell its size, the write itself will say what is wrong.
    const free = await freeBytesIn(this.folder).catch(() => Infinity);
    const left = free - bytes - this.reserveMiB * MiB;
    // Others may take the room meanwhile, so what is written unseen must fit well within the reserve itself.
    [this.allowance, this.looked] = [Math.min(left, this.reserveMiB * MiB) / 4, performance.now()];
    if (left >= 0) return;
    const state = `${Math.floor(free / MiB)} MiB are free, and ${this.reserveMiB} stay in reserve`;
    throw new UnavailableError(`the disk is full, and nothing was written: ${state} (diskReserveMiB under [limits])`);
  }
}
