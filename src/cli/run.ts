import { NoServerError, RefusedError } from "../client/transport.js";
import { codeOf, InvalidInputError, KnownError, quote } from "../errors.js";
import { PRODUCT_VERSION } from "../product.js";
import type { Command, Result } from "./command.js";
import { COMMON_FLAGS, idleFlags, parseCommandLine, spellingOf, type CommandLine } from "./flags.js";
import { helpOn } from "./help.js";
import { findCommand } from "./lookup.js";
import { sortWords } from "./operands.js";
import { suggestion } from "./suggest.js";
import { Terminal, type Streams } from "./terminal.js";

export interface Surroundings extends Streams {
  readonly env: NodeJS.ProcessEnv;
}

/** Runs one command line, and gives its exit status. */
export async function run(argv: readonly string[], surroundings: Surroundings): Promise<number> {
  const terminal = new Terminal(surroundings);
  try {
    const line = parseCommandLine(argv);
    const result = await resultOf(line, surroundings.env, terminal);
    if (result)
      terminal.print(line.flags.json ? (await import("../formats/json.js")).stringifyJson(result.json) : result.text);
    if (result?.failure !== undefined) throw new InvalidInputError(result.failure);
    return 0;
  } catch (error) {
    if (codeOf(error) === "EPIPE") return 0;
    if (!(error instanceof KnownError)) throw error;
    terminal.say(`dvid: ${explain(error, surroundings.env)}`);
    return 1;
  }
}

async function resultOf(line: CommandLine, env: NodeJS.ProcessEnv, terminal: Terminal): Promise<Result | undefined> {
  const { flags, words, literals } = line;
  if (flags.version && words.length === 0) return { text: PRODUCT_VERSION, json: { version: PRODUCT_VERSION } };
  if (flags.help) return helpOn(words);
  if (words.length === 0) {
    checkFlags(line, { name: "dvid", flags: ["version"] }, terminal);
    return helpOn([]);
  }
  const { group, command, subjects, rest } = findCommand(words);
  checkFlags(line, command, terminal);
  const { operands, settings, ignored } = sortWords(group, command, rest, literals);
  for (const name of ignored) terminal.warn(`${command.name} has no setting ${quote(name)}, which is ignored`);
  // A command that lists --user as its own means another by it than the one who runs it.
  const ownIdentity = command.flags?.includes("user") ? { ...flags, user: undefined } : flags;
  return command.run({
    subjects,
    operands,
    settings,
    flags,
    env,
    terminal,
    connect: async () => (await import("./connect.js")).connect(ownIdentity, env, terminal),
  });
}

function checkFlags(
  { flags, unknownFlags }: CommandLine,
  command: Pick<Command, "name" | "flags">,
  terminal: Terminal,
): void {
  const own = command.flags ?? [];
  const { ignored, mistaken } = idleFlags(flags, own);
  const wrong = unknownFlags.at(0)?.split("=")[0] ?? mistaken.map(spellingOf).at(0);
  if (wrong !== undefined) {
    const names = [...own, ...COMMON_FLAGS].map(spellingOf);
    const advice = suggestion(wrong, names, "--help lists its flags");
    throw new InvalidInputError(`${command.name} does not take ${quote(unknownFlags.at(0) ?? wrong)}; ${advice}`);
  }
  if (ignored.length > 0) terminal.warn(`${command.name} ignores ${ignored.map((name) => `-${name}`).join(", ")}`);
}

function explain(error: KnownError, env: NodeJS.ProcessEnv): string {
  if (error instanceof NoServerError && /CERT|SIGNATURE/.test(codeOf(error.cause) ?? ""))
    return `${error.message}: its certificate must be for that name, and its authority known or in NODE_EXTRA_CA_CERTS`;
  if (error instanceof RefusedError && error.status === 401)
    return `${error.message.replace(/; send the header.*/, "")}; use "dvid login", or set DVID_TOKEN`;
  if (error instanceof NoServerError)
    return `${error.message}; start one with "dvid serve", or name another with --server or DVID_SERVER`;
  // The server's own advice is for those who write URLs.
  if (error instanceof RefusedError && /admin privileges.*admintoken/s.test(error.message))
    return `this needs admin privileges, and DVID_ADMIN_TOKEN is ${env.DVID_ADMIN_TOKEN ? "not the server's token" : "not set"}`;
  return error.message;
}
