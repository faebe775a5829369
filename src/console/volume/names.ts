import type { VolumeInfo } from "../../client/answers.js";
import { instancesOf, type Place } from "../core/repo.js";

const NAME_FIELDS = ["label", "instance", "type", "name"];

export async function namesOf(
  { repo, version }: Place,
  labelmap: VolumeInfo,
  bodies: readonly bigint[],
  signal: AbortSignal,
): Promise<Map<bigint, string | undefined>> {
  const tables = instancesOf(repo, "neuronjson").map(({ Base }) => Base.Name);
  const table = tables.find((name) => name === `${labelmap.Base.Name}_annotations`) ?? tables.at(0);
  if (!table || bodies.length === 0) return new Map();
  const rows = await version.connection.json<Record<string, unknown>[]>(
    "POST",
    ["node", version.uuid, table, "query"],
    {
      body: { bodyid: bodies },
      signal,
    },
  );
  return new Map(
    rows.map((row) => [
      BigInt(row.bodyid as number | bigint),
      NAME_FIELDS.map((field) => row[field]).find(
        (value): value is string => typeof value === "string" && value !== "",
      ),
    ]),
  );
}
