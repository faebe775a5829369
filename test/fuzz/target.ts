// What a target is, and the rule that each input is judged by.
import { KnownError, messageOf } from "../../src/errors.js";
import { Dice } from "../support/dice.js";
import { Damage } from "./damage.js";

/** Files by name. A reader of one file is given `file`. */
export type Input = Record<string, Uint8Array>;

export interface Target {
  /** Encodes a valid example, and passes each of its layers through `damage` on the way. */
  make(dice: Dice, damage: Damage): Input | Promise<Input>;
  /** Reads as the product does, and asserts what must hold of a value that was accepted. */
  read(input: Input): unknown;
}

export interface Case {
  input: Input;
  isDamaged: boolean;
}

/** The same seed always gives the same case. */
export async function caseOf(target: Target, seed: number): Promise<Case> {
  const dice = new Dice(Math.imul(seed, 0x9e3779b1));
  const damage = new Damage(dice);
  return { input: await target.make(dice, damage), isDamaged: damage.isDone };
}

/** What a refusal must not hide among its causes: a huge allocation, a full stack or a trap. */
const GRAVE = /allocation failed|Invalid (typed )?array length|call stack size|memory access|Aborted\(/i;

/** Anything but a value or a clear refusal is a fault, and is thrown. */
export async function judge(target: Target, { input, isDamaged }: Case): Promise<"accepted" | "refused"> {
  try {
    await target.read(Object.fromEntries(Object.entries(input).map(([name, bytes]) => [name, Buffer.from(bytes)])));
    return "accepted";
  } catch (error) {
    if (!(error instanceof KnownError)) throw error;
    if (!isDamaged) throw new Error(`a valid input was refused: ${error.message}`, { cause: error });
    for (let cause: unknown = error; cause instanceof Error; cause = cause.cause)
      if (GRAVE.test(cause.message)) throw new Error(`a refusal hides a fault: ${error.message}`, { cause: error });
    return "refused";
  }
}

/** For work on a value that was accepted, where even a refusal is a fault. */
export function surely<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw new Error(`it was accepted, and then: ${messageOf(cause)}`, { cause });
  }
}

/** Picks among examples that take long to make. Each is made once, from a seed of its own. */
export function pool<T>(count: number, make: (dice: Dice) => T): (dice: Dice) => T {
  const made: T[] = [];
  return (dice) => {
    const number = dice.below(count);
    return (made[number] ??= make(new Dice(number)));
  };
}

export const several = <T>(dice: Dice, most: number, make: () => T) =>
  Array.from({ length: dice.below(most + 1) }, make);

/** Of any width up to 64 bits, and never 0. */
export function anyLabel(dice: Dice): bigint {
  const bits = (BigInt(dice.below(2 ** 32)) << 32n) | BigInt(dice.below(2 ** 32));
  return bits >> BigInt(dice.pick([0, 0, 11, 32, 45, 60])) || 2n ** 64n - 1n;
}
