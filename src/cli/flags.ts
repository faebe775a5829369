// Flags stand anywhere on the line, with one dash as in DVID or with two.
import { Command as Parser, CommanderError, Option } from "commander";
import { InvalidInputError } from "../errors.js";

export interface Flags {
  readonly server?: string;
  readonly rpc?: string;
  readonly user?: string;
  readonly json?: boolean;
  readonly verbose?: boolean;
  readonly help?: boolean;
  readonly version?: boolean;
  readonly readonly?: boolean;
  readonly fullwrite?: boolean;
  readonly stdin?: boolean;
  readonly yes?: boolean;
  readonly message?: string;
  readonly supervoxels?: boolean;
  readonly follow?: boolean;
  readonly since?: string;
  readonly dryrun?: boolean;
}

export type FlagName = keyof Flags;

export const OPTIONS: Readonly<Record<FlagName, Option>> = {
  server: new Option("--server <URL>", "The server. By default DVID_SERVER, or localhost:8000."),
  rpc: new Option("--rpc <HOST:PORT>", "The server as DVID's scripts name it: at this port, or else the one below."),
  user: new Option(
    "--user <NAME>",
    "The user to log with a change. By default your login name. For log and undo, whose changes.",
  ),
  json: new Option("--json", "Give the result as JSON."),
  verbose: new Option("--verbose", "Show each request on standard error."),
  help: new Option("-h, --help", "Show help."),
  version: new Option("-V, --version", "Show the version."),
  readonly: new Option("--readonly", "Refuse every request that would change something."),
  fullwrite: new Option("--fullwrite", "Allow writes to committed versions."),
  stdin: new Option("--stdin", "Read standard input even if it is a terminal."),
  yes: new Option("-y, --yes", "Do not ask first."),
  message: new Option("-m, --message <NOTE>", "The note."),
  supervoxels: new Option("--supervoxels", "Work with supervoxels instead of bodies."),
  follow: new Option("-f, --follow", "Go on printing changes as they are made."),
  since: new Option("--since <MOMENT>", "Only what came after this mutation id or time."),
  dryrun: new Option("--dryrun", "List what would be undone, and change nothing."),
};

/** Every command takes these. */
export const COMMON_FLAGS: readonly FlagName[] = ["server", "rpc", "user", "json", "verbose", "help"];

/** They tune and profile DVID's own process. */
const MEANINGLESS = [
  "--cpuprofile <FILE>",
  "--memprofile <FILE>",
  "--numcpu <N>",
  "--sleep <SECONDS>",
  "--monitor",
].map((flags) => new Option(flags));
/** DVID takes these before any command, and ignores them where they do not apply. */
const DVID_FLAGS = ["readonly", "fullwrite", ...MEANINGLESS.map((option) => option.name())];
const ALL = [...Object.values(OPTIONS), ...MEANINGLESS];

export interface CommandLine {
  readonly flags: Flags;
  readonly words: readonly string[];
  /** The words after `--`, which are never flags or settings. */
  readonly literals: readonly string[];
  readonly unknownFlags: readonly string[];
}

export function parseCommandLine(argv: readonly string[]): CommandLine {
  const end = argv.includes("--") ? argv.indexOf("--") : argv.length;
  const parser = new Parser().exitOverride().configureOutput({ outputError: () => undefined });
  for (const option of ALL) parser.addOption(option);
  try {
    const { operands, unknown } = parser.parseOptions(argv.slice(0, end).flatMap(withTwoDashes));
    // An offset may begin with a minus.
    const isFlag = (word: string): boolean => /^-\D/.test(word);
    return {
      flags: parser.opts(),
      words: [...operands, ...unknown.filter((word) => !isFlag(word))],
      literals: argv.slice(end + 1),
      unknownFlags: unknown.filter(isFlag),
    };
  } catch (cause) {
    throw cause instanceof CommanderError
      ? new InvalidInputError(cause.message.replace(/^error: /, ""), { cause })
      : cause;
  }
}

/** Also reads Go's `-readonly=true` and `-readonly=false`. */
function withTwoDashes(word: string): string[] {
  const [, name, value] = (/^--?([a-z][a-z-]+)(?:=(.*))?$/s.exec(word) ?? []) as (string | undefined)[];
  if (name === undefined) return [word];
  const isSwitch = ALL.some((option) => option.name() === name && !option.required);
  if (isSwitch && /^(true|t|1)$/i.test(value ?? "")) return [`--${name}`];
  if (isSwitch && /^(false|f|0)$/i.test(value ?? "")) return [];
  return [value === undefined ? `--${name}` : `--${name}=${value}`];
}

/** Of the flags given, those that a command has no use for: DVID's, which it may ignore, and ours, which are mistakes. */
export function idleFlags(flags: Flags, own: readonly FlagName[]): { ignored: string[]; mistaken: string[] } {
  const taken: readonly string[] = [...COMMON_FLAGS, ...own, "stdin"];
  const idle = Object.keys(flags).filter((name) => !taken.includes(name));
  return {
    ignored: idle.filter((name) => DVID_FLAGS.includes(name)),
    mistaken: idle.filter((name) => !DVID_FLAGS.includes(name)),
  };
}
