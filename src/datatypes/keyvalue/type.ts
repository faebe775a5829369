import { quote } from "../../errors.js";
import { samePayload, type Packs } from "../../versions/payloads.js";
import type { ContestedKey, InstanceMerge, Verdict } from "../../versions/version-merge.js";
import type { DataType } from "../data-type.js";
import { keyName } from "./values.js";

export const keyvalue: DataType<object> = {
  name: "keyvalue",
  version: "0.2",
  compression: () => "No compression, level -1",
  listedActions: new Map(["postkv", "delete"].map((action) => [action, action])),
  parseSettings: () => ({}),
  describe: () => Promise.resolve({ Extended: {} }),
  judgeMerge: judgeValues,
};

const nameOf = ({ key }: ContestedKey): string => `key ${quote(keyName(key))}`;

/** Different values of one key conflict. */
export async function judgeValues({ repo, contested, firstParentWins }: InstanceMerge): Promise<Verdict> {
  const conflicts: ContestedKey[] = [];
  for (const candidate of contested)
    if (!(await allAgree(repo.packs, candidate, nameOf(candidate)))) conflicts.push(candidate);
  if (conflicts.length > 0 && !firstParentWins) return { conflicts: conflicts.map(nameOf) };
  return { settle: (tx) => conflicts.forEach(({ key, revisions }) => tx.put(key, revisions[0].value)) };
}

/** Whether the revisions are all deletions, or all the same payload. `name` is for the error if one is damaged. */
export async function allAgree(packs: Packs, { revisions }: ContestedKey, name: string): Promise<boolean> {
  const rows = revisions.flatMap(({ value }) => (value ? [value] : []));
  if (rows.length < revisions.length) return rows.length === 0;
  if (!rows.every((row) => samePayload(row, rows[0]))) return false;
  const [first, ...others] = await packs.read(rows, () => name);
  return others.every((value) => value.equals(first));
}
