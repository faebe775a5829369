// No single id shows that it has been rounded. A column of different ids does, if far more look so than chance explains.
import { InvalidInputError } from "../../errors.js";
import { RESAVE_ADVICE } from "../tables/ids.js";
import type { Grid } from "./cells.js";

interface Rounding {
  readonly finding: string;
  /** What such an id would be a multiple of. 1 if it is short enough to be kept. */
  unitOf(id: bigint): bigint;
}

const ROUNDINGS: readonly Rounding[] = [
  {
    finding: "has only zeros after 15 digits, as a spreadsheet leaves it",
    unitOf: (id) => 10n ** BigInt(Math.max(0, id.toString().length - 15)),
  },
  {
    finding: "has only zeros after 53 bits, as a floating-point number leaves it",
    unitOf: (id) => 2n ** BigInt(Math.max(0, id.toString(2).length - 53)),
  },
];
const DISBELIEF = Math.log(1e-9);

export function refuseRounded(ids: BigUint64Array, { placeOf }: Grid): void {
  for (const rounding of ROUNDINGS) {
    let [expected, count, first] = [0, 0, -1];
    ids.forEach((id, row) => {
      const unit = id < 10n ** 15n ? 1n : rounding.unitOf(id);
      // An id with still more zeros was most likely chosen to be round.
      if (unit === 1n || id % (1000n * unit) === 0n || id % (1024n * unit) === 0n) return;
      expected += 1 / Number(unit);
      if (id % unit === 0n && count++ === 0) first = row;
    });
    // Chernoff's bound on the chance of so many. Ids that are dealt out in steps may give a few times their share.
    if (count > 16 * expected && count - expected - count * Math.log(count / expected) < DISBELIEF)
      throw new InvalidInputError(
        `${placeOf(first)}: the id ${ids[first]} ${rounding.finding}, and so have ${count - 1} others; ${RESAVE_ADVICE}`,
      );
  }
}
