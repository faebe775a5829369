import { accessOf, type TokenInfo } from "../../client/access.js";
import { InvalidInputError } from "../../errors.js";
import type { Command, Invocation, Result } from "../command.js";

export function describeToken({ User, Role, Repos, Expires }: TokenInfo): string {
  const where = Repos ? `repo ${Repos.join(", ") || "none"}` : "all repos";
  return `${User}, with the role ${Role} in ${where}, ${Expires ? `until ${Expires}` : "for ever"}`;
}

async function login({ connect, terminal, flags, env }: Invocation): Promise<Result> {
  const [{ address }, { clientAt }, { nameOfServer, saveToken }] = await Promise.all([
    connect(),
    import("../connect.js"),
    import("../logins.js"),
  ]);
  const server = nameOfServer(address);
  if (!(await accessOf(clientAt(address, flags, terminal)).self()).Required)
    throw new InvalidInputError(`${server} asks for no tokens, so there is no need to log in`);
  const token = (await terminal.secret(`Token for ${server}:`)).replace(/^Bearer +/i, "");
  const { Bearer } = await accessOf(clientAt(address, flags, terminal, { token })).self();
  if (!Bearer) throw new InvalidInputError("paste a token, or give it on standard input");
  const file = await saveToken(address, token, env);
  if (env.DVID_TOKEN) terminal.warn("DVID_TOKEN is set, and is used in place of this login");
  return { text: `Logged in to ${server} as ${describeToken(Bearer)}`, json: { server, file, ...Bearer } };
}

async function logout({ connect, env }: Invocation): Promise<Result> {
  const [{ address }, { nameOfServer, savedToken, saveToken }] = await Promise.all([connect(), import("../logins.js")]);
  const [server, loggedOut] = [nameOfServer(address), (await savedToken(address, env)) !== undefined];
  if (loggedOut) await saveToken(address, undefined, env);
  return {
    text: `${loggedOut ? "Logged out of" : "You were not logged in to"} ${server}`,
    json: { server, loggedOut },
  };
}

export const accessCommands: readonly Command[] = [
  {
    name: "login",
    summary: "Keeps a token, which later commands send to this server.",
    details: "It asks for the token, or reads it from standard input. DVID_TOKEN, if it is set, comes before a login.",
    example: "dvid login --server https://brains.example.org",
    run: login,
  },
  {
    name: "logout",
    summary: "Forgets this server's token.",
    details: "The token itself holds until it expires or is revoked.",
    example: "dvid logout --server https://brains.example.org",
    run: logout,
  },
];
