// What the commands that read a table of segments have in common.
import type { ReadOptions } from "../../files/properties/read.js";
import type { FlagName, Flags } from "../flags.js";
import type { Terminal } from "../terminal.js";
import { choiceIn } from "./jobs.js";

export const TABLE = "CSV, TSV, Excel, Feather or Parquet, with one row for each segment.";
export const TABLE_FLAGS = [
  "id",
  "columns",
  "strings",
  "sheet",
  "decimal",
  "missing",
  "textEncoding",
  "skipMissingIds",
] as const;

/** Undefined if the flag is not given. A comma within a name is written `\,`. */
export function listIn(flags: Flags, name: FlagName): string[] | undefined {
  const items = flags[name]?.toString().split(/(?<!\\),/);
  return items?.map((item) => item.replaceAll("\\,", ",").trim()).filter(Boolean);
}

export function readOptionsIn(flags: Flags): ReadOptions {
  return {
    id: flags.id,
    columns: listIn(flags, "columns"),
    asText: listIn(flags, "strings"),
    sheet: flags.sheet,
    decimal: choiceIn(flags, "decimal", ["point", "comma"]),
    gapWords: listIn(flags, "missing"),
    encoding: flags.textEncoding,
    skipMissingIds: flags.skipMissingIds,
  };
}

/** Notes are shown once the work has succeeded, so that a refusal stands alone. */
export function sayNotes(terminal: Terminal, notes: readonly string[]): void {
  for (const note of notes) terminal.say(`dvid: note: ${note}`);
}
