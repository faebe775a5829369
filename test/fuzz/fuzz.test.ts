import { expect, it } from "vitest";
import { SEED } from "../support/dice.js";
import { caseOf, judge } from "./target.js";
import { TARGETS } from "./targets.js";

it.each(Object.entries(TARGETS))("%s gives a value or a clear refusal", async (name, [target, count]) => {
  const outcomes = { accepted: 0, refused: 0 };
  for (let seed = SEED * count; seed < (SEED + 1) * count; seed++) {
    const outcome = await judge(target, await caseOf(target, seed)).catch((cause: unknown) => {
      throw new Error(`a fault, which \`npm run fuzz -- ${name} --seed ${seed} --inputs 1\` repeats`, { cause });
    });
    outcomes[outcome]++;
  }
  // Otherwise the damage is too gentle or too rough to test much.
  expect(Math.min(outcomes.accepted, outcomes.refused)).toBeGreaterThan(count / 20);
});
