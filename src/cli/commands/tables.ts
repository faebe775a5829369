// What the commands that read a table have in common.
import { refusingAt } from "../../errors.js";
import type { ReadOptions } from "../../files/properties/read.js";
import { spellingOf, type FlagName, type Flags } from "../flags.js";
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

/** JSON as it stands in a flag, or in the file that the flag names. Undefined if the flag is not given. */
export async function jsonIn(flags: Flags, name: FlagName): Promise<unknown> {
  const typed = flags[name]?.toString();
  if (typed === undefined) return undefined;
  const { decodeText, parseJson } = await import("../../formats/json.js");
  const file = /^\s*[[{]/.test(typed) ? undefined : await (await import("../../files/stored-file.js")).openFile(typed);
  const text = file ? await file.read(0, file.size) : Buffer.from(typed);
  return refusingAt(spellingOf(name), () => parseJson(decodeText(text)));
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
