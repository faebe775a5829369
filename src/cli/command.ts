// A command is an entry in a table, which also gives its help.
import type { Client } from "../client/client.js";
import type { Settings } from "../client/repo.js";
import { refuseFlagsFor, type FlagName, type Flags } from "./flags.js";
import type { Terminal } from "./terminal.js";

export interface Result {
  /** Where DVID has the command, this keeps the form of its reply, which scripts take apart. */
  readonly text: string;
  readonly json: object;
  /** For a check that found something wrong. The result is shown, and then the command fails with this. */
  readonly failure?: string;
}

export interface Invocation {
  /** The words between the group's name and the command's, such as the UUID. */
  readonly subjects: readonly string[];
  /** One for each that `Command.operands` requires, and then the optional ones that were given. */
  readonly operands: readonly string[];
  /** By their names in lower case. */
  readonly settings: Settings;
  readonly flags: Flags;
  readonly env: NodeJS.ProcessEnv;
  readonly terminal: Terminal;
  readonly connect: () => Promise<Connected>;
}

export interface Connected {
  readonly client: Client;
  readonly address: URL;
  /** That server's, for the threads that make clients of their own. */
  readonly token?: string;
}

export interface Command {
  readonly name: string;
  readonly summary: string;
  readonly details?: string;
  /** Its name comes straight after its group's. */
  readonly withoutSubjects?: boolean;
  /** What each is. `<NAME>` is required and `[NAME]` optional, and the last may end in `...`. */
  readonly operands?: Readonly<Record<string, string>>;
  /** What each `name=value` means. */
  readonly settings?: Readonly<Record<string, string>>;
  /** Whether other settings are taken too, for the server to judge. */
  readonly otherSettings?: boolean;
  readonly flags?: readonly FlagName[];
  readonly example: string;
  /** Undefined if it has written its own result. */
  run(invocation: Invocation): Promise<Result | undefined>;
}

/** One of the things that a command does, with the flags that go with it. */
export interface Use {
  /** As in "the import of a table". */
  readonly name: string;
  readonly flags: readonly FlagName[];
  run(invocation: Invocation): Promise<Result>;
}

export interface Importer extends Use {
  recognizes(invocation: Invocation): boolean | Promise<boolean>;
}

export interface Exporter extends Use {
  readonly types: readonly string[];
}

export function flagsOf(uses: readonly Use[]): FlagName[] {
  return [...new Set(uses.flatMap(({ flags }) => flags))];
}

/** Refuses the flags that only the other uses take. */
export function runUse(use: Use, uses: readonly Use[], invocation: Invocation): Promise<Result> {
  refuseFlagsFor(
    use.name,
    invocation.flags,
    flagsOf(uses).filter((flag) => !use.flags.includes(flag)),
  );
  return use.run(invocation);
}

export interface Group {
  /** Empty for the commands that are one word. */
  readonly name: string;
  /** What each of the words before the command's name is. */
  readonly subjects: Readonly<Record<string, string>>;
  readonly commands: readonly Command[];
  /** DVID's commands that labelvault does not have. */
  readonly absent: readonly string[];
}

export function subjectsOf(group: Group, command: Command): Group["subjects"] {
  return command.withoutSubjects ? {} : group.subjects;
}

/** As in `repo <UUID> rename <OLD> <NEW> [PASSCODE]`. */
export function usageOf(group: Group, command: Command): string {
  const settings = command.settings ? ["[KEY=VALUE...]"] : [];
  const words = [
    group.name,
    ...Object.keys(subjectsOf(group, command)),
    command.name,
    ...Object.keys(command.operands ?? {}),
    ...settings,
  ];
  return words.filter(Boolean).join(" ");
}

/** A name in a reply, as Go's `%q` gives it. */
export function quoted(name: string): string {
  return JSON.stringify(name);
}
