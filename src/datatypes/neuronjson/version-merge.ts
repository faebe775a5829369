// Merging versions field by field. The parents are taken in turn, each against what it has in common with those before it.
import { slicesOf } from "../../collections.js";
import { quote } from "../../errors.js";
import { decodeFields, encodeRow, type Fields } from "../../formats/neuron-row.js";
import type { Key } from "../../storage/ordered-store.js";
import type { View } from "../../versions/log/view.js";
import { rivalsAmong, type InstanceMerge, type Verdict } from "../../versions/version-merge.js";
import { judgeValues } from "../keyvalue/type.js";
import { subjectOf, TIME, USER } from "./fields.js";
import { bodyOfKey, NEURONS, NEURONS_AT_ONCE } from "./rows.js";

/** Undefined for a body that is absent. */
type State = Fields | undefined;

export async function judgeNeurons(merge: InstanceMerge): Promise<Verdict> {
  const { contested, sides, firstParentWins } = merge;
  const schemas = await judgeValues({ ...merge, contested: contested.filter(({ key }) => !key.startsWith(NEURONS)) });
  const keys = contested.map(({ key }) => key).filter((key) => key.startsWith(NEURONS));
  const conflicts = new Set<string>();
  const rows = new Map<Key, Buffer | undefined>();
  const forks = sides.map((side, index) => forksOf(merge, sides.slice(0, index), side));
  for (const some of slicesOf(keys, NEURONS_AT_ONCE)) {
    let states = (await sides[0].getMany(some)).map(stateOf);
    for (let side = 1; side < sides.length; side++) {
      const theirs = (await sides[side].getMany(some)).map(stateOf);
      const atForks = await Promise.all(forks[side].map((fork) => fork.revisions(some)));
      states = states.map((ours, index) => {
        const seen = atForks.map((revisions) => revisions[index]);
        const bases = rivalsAmong(forks[side], seen).map(({ value }) => stateOf(value));
        return mergeBody(bases.length > 0 ? bases : [undefined], ours, theirs[index], (field) =>
          conflicts.add(`${field === undefined ? "" : `field ${quote(field)} of `}body ${bodyOfKey(some[index])}`),
        );
      });
    }
    states.forEach((state, index) => rows.set(some[index], state && encodeRow(state)));
  }
  if ("conflicts" in schemas) return { conflicts: [...schemas.conflicts, ...conflicts] };
  if (conflicts.size > 0 && !firstParentWins) return { conflicts: [...conflicts] };
  return {
    settle(tx) {
      schemas.settle(tx);
      for (const [key, row] of rows) tx.put(key, row);
    },
  };
}

function stateOf(row: Buffer | undefined): State {
  return row && decodeFields(row);
}

/** The latest versions that a side shares with any of the earlier ones. There are several only after merges that cross. */
function forksOf({ repo }: InstanceMerge, earlier: readonly View[], side: View): View[] {
  const common = repo.snapshot.state.versions.filter(
    ({ id }) => side.ancestry.includes(id) && earlier.some(({ ancestry }) => ancestry.includes(id)),
  );
  const passed = new Set(common.flatMap(({ parents }) => parents));
  return common.filter(({ id }) => !passed.has(id)).map((version) => side.from({ ancestry: repo.ancestryOf(version) }));
}

/** A conflict is reported, with no field if it is over the body's deletion, and goes to `ours`. */
function mergeBody(bases: readonly State[], ours: State, theirs: State, report: (field?: string) => void): State {
  if (!ours || !theirs) {
    const untouched = (state: State): boolean => bases.every((base) => sameState(base, state));
    if (untouched(ours)) return theirs;
    if (ours !== theirs && !untouched(theirs)) report();
    return ours;
  }
  const merged = new Map<string, string>();
  for (const field of new Set([...ours.keys(), ...theirs.keys()].map(subjectOf))) {
    // A field's stamps go with its value, and alone never conflict.
    const names = [field, field + USER, field + TIME];
    const untouched = (state: Fields, compared: readonly string[]): boolean =>
      bases.every((base) => compared.every((name) => base?.get(name) === state.get(name)));
    const agree = ours.get(field) === theirs.get(field);
    const winner: Fields = untouched(ours, agree ? names : [field]) ? theirs : ours;
    if (!agree && winner === ours && !untouched(theirs, [field])) report(field);
    for (const name of names) {
      const value = winner.get(name);
      if (value !== undefined) merged.set(name, value);
    }
  }
  return merged;
}

function sameState(a: State, b: State): boolean {
  return a && b ? encodeRow(a).equals(encodeRow(b)) : a === b;
}
