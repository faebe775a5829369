// From the first words of a command line to a command.
import { InvalidInputError, quote } from "../errors.js";
import { usageOf, type Command, type Group } from "./command.js";
import { generalCommands } from "./commands/general.js";
import { kafkaCommands } from "./commands/history.js";
import { nodeCommands } from "./commands/node/node.js";
import { precomputedCommands } from "./commands/precomputed/precomputed.js";
import { repoCommands } from "./commands/repo/repo.js";
import { reposCommands } from "./commands/repo/repos.js";
import { storeCommands } from "./commands/store.js";
import { tokenCommands } from "./commands/token.js";
import { nearest, suggestion } from "./suggest.js";

export const GROUPS: readonly Group[] = [
  generalCommands,
  reposCommands,
  repoCommands,
  nodeCommands,
  precomputedCommands,
  tokenCommands,
  kafkaCommands,
  storeCommands,
];

export interface Found {
  readonly group: Group;
  readonly command: Command;
  readonly subjects: readonly string[];
  /** The words after the command's name. */
  readonly rest: readonly string[];
}

const namesIn = ({ commands }: Group): string[] => commands.map(({ name }) => name);

function commandIn(group: Group, word: string | undefined): Command | undefined {
  return group.commands.find(({ name }) => name === word?.toLowerCase());
}

function groupOf(words: readonly string[]): [Group, readonly string[]] {
  const group = GROUPS.find(({ name }) => name !== "" && name === words.at(0)?.toLowerCase());
  return group ? [group, words.slice(1)] : [generalCommands, words];
}

export function findCommand(words: readonly string[]): Found {
  const [group, after] = groupOf(words);
  // A tag may have the name of such a command. Then another command follows it.
  const isDirect = commandIn(group, after.at(0))?.withoutSubjects && !commandIn(group, after.at(1));
  const at = isDirect ? 0 : Object.keys(group.subjects).length;
  // `put local` is another command only if more follows it. Otherwise `local` is a key.
  const spellings = [after.at(at), ...(after.length > at + 2 ? [`${after[at]} ${after[at + 1]}`] : [])];
  const absent = group.absent.find((name) => spellings.some((spelling) => spelling?.toLowerCase() === name));
  if (absent) throw new InvalidInputError(`"${absent}" is a command of DVID that labelvault does not have`);
  const command = commandIn(group, after.at(at));
  if (!command) throw unknown(group, after, after.at(at));
  if (command.withoutSubjects && !isDirect) throw new InvalidInputError(`the form is: dvid ${usageOf(group, command)}`);
  return { group, command, subjects: after.slice(0, at), rest: after.slice(at + 1) };
}

/** What help is asked for: a command, with or without the words before its name, or else a group, or else everything. */
export function findTopic(words: readonly string[]): { group?: Group; command?: Command } {
  if (words.length === 0) return {};
  const [group, after] = groupOf(words);
  const at = Object.keys(group.subjects).length;
  if (after.length > at) return findCommand(words);
  return { group, command: commandIn(group, after.at(-1)) };
}

function unknown(group: Group, after: readonly string[], word: string | undefined): InvalidInputError {
  const prefix = group.name ? `${group.name} ` : "";
  const list = `"dvid ${prefix}--help" lists them`;
  const form = (owner: Group, command: Command): string => `the form is: dvid ${usageOf(owner, command)}`;
  const misplaced = after.map((other) => commandIn(group, other)).find(Boolean);
  if (misplaced && group.name && (word === undefined || !nearest(word, namesIn(group))))
    return new InvalidInputError(form(group, misplaced));
  if (word === undefined) return new InvalidInputError(`"${group.name}" needs a command; ${list}`);

  const names = group.name ? namesIn(group) : [...namesIn(group), ...GROUPS.map(({ name }) => name).filter(Boolean)];
  const elsewhere = GROUPS.flatMap((owner) => {
    const command = commandIn(owner, word);
    return command ? [form(owner, command)] : [];
  });
  return new InvalidInputError(
    `there is no command ${quote(prefix + word)}; ${elsewhere.at(0) ?? suggestion(word, names, list)}`,
  );
}
