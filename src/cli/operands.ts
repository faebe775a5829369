// Sorts the words after a command's name into operands and `key=value` settings.
import { InvalidInputError, quote } from "../errors.js";
import { usageOf, type Command, type Group } from "./command.js";
import { nearest } from "./suggest.js";

export interface Sorted {
  readonly operands: string[];
  readonly settings: Record<string, string>;
  /** Settings that the command does not have. DVID passes over those in silence. */
  readonly ignored: string[];
}

/** A word with `=` that is no setting of the command is an operand if there is room for one, as a key or a note may be. */
export function sortWords(
  group: Group,
  command: Command,
  words: readonly string[],
  literals: readonly string[],
): Sorted {
  const wanted = Object.keys(command.operands ?? {});
  const most = wanted.at(-1)?.includes("...") ? Infinity : wanted.length;
  const known = Object.keys(command.settings ?? {});
  const sorted: Sorted = { operands: [], settings: {}, ignored: [] };
  const { operands } = sorted;
  for (const word of words) {
    const [, name, value = ""] = (/^([a-z][\w-]*)=(.*)$/is.exec(word) ?? []) as (string | undefined)[];
    const meant = name && nearest(name, known);
    if (name === undefined) operands.push(word);
    else if (command.otherSettings || meant?.toLowerCase() === name.toLowerCase())
      sorted.settings[name.toLowerCase()] = value;
    else if (meant) throw new InvalidInputError(`there is no setting ${quote(name)}; did you mean "${meant}"?`);
    else if (operands.length + literals.length < most) operands.push(word);
    else sorted.ignored.push(name);
  }
  for (const word of literals) operands.push(word);

  const usage = `the form is: dvid ${usageOf(group, command)}`;
  const missing = wanted.at(operands.length);
  if (missing?.startsWith("<")) throw new InvalidInputError(`${missing} is missing; ${usage}`);
  const hint = wanted.includes("<SOURCE>") ? "put a glob in quotes; " : "";
  if (operands.length > most)
    throw new InvalidInputError(`${quote(operands[most])} is one word too many; ${hint}${usage}`);
  return sorted;
}
