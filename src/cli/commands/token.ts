import { accessOf, type NewToken, type TokenInfo } from "../../client/access.js";
import { InvalidInputError, quote } from "../../errors.js";
import { DEFAULT_LIFE, describeGrant, ROLES } from "../../http/auth/grant.js";
import type { Group, Invocation, Result } from "../command.js";
import { table } from "../terminal.js";
import { describeToken } from "./access.js";

type Made = TokenInfo & { readonly Token: string };

/** This is how the first administrator gets a token, and anyone on a server that is read-only. */
async function signHere({ user, role, repo, expires }: NewToken, secret: string): Promise<Made> {
  if (repo !== undefined && !/^[0-9a-f]{32}$/.test(repo))
    throw new InvalidInputError(`with no server to ask, --repo must be the whole UUID of a root, not ${quote(repo)}`);
  const { newGrant, signGrant } = await import("../../http/auth/signing.js");
  const grant = newGrant(user, role, repo, expires);
  return { Token: await signGrant(grant, secret), ...describeGrant(grant) };
}

async function create({ operands: [user], flags, env, terminal, connect }: Invocation): Promise<Result> {
  const role = ROLES.find((each) => each === flags.role?.toLowerCase());
  if (!role) throw new InvalidInputError("a token needs --role read, --role write or --role admin");
  const { readSecret, SECRET_VARIABLE } = await import("../../http/auth/secret.js");
  const request = { user, role, repo: flags.repo, expires: flags.expires };
  const connected = flags.secretFile === undefined ? await connect() : undefined;
  const made =
    connected && (connected.token !== undefined || !env[SECRET_VARIABLE])
      ? await accessOf(connected.client).createToken(request)
      : await signHere(request, readSecret(flags.secretFile, env));
  terminal.say(`Token ${made.ID} is for ${describeToken(made)}.`);
  return { text: made.Token, json: made };
}

async function revoke({ operands, flags: { user }, terminal, connect }: Invocation): Promise<Result> {
  if (operands.length + Number(user !== undefined) !== 1)
    throw new InvalidInputError("name either a token or, with --user, whose tokens to revoke");
  const given = operands[0] === "-" ? await terminal.secret("Token to revoke:") : operands[0];
  const what = user !== undefined ? { user } : given.includes(".") ? { token: given } : { id: given };
  const revoked = await accessOf((await connect()).client).revoke(what);
  return {
    text: user === undefined ? `Revoked token ${revoked.ID}` : `Revoked all that ${user} has been given so far`,
    json: revoked,
  };
}

async function list({ connect }: Invocation): Promise<Result> {
  const tokens = await accessOf((await connect()).client).tokens();
  const rows = tokens.map(({ ID, User, Role, Repos, Expires, IssuedBy, Revoked }) => {
    const state = Revoked ? "revoked" : Expires && Date.parse(Expires) <= Date.now() ? "expired" : "valid";
    return [ID, User, Role, Repos?.join() ?? "all", Expires?.slice(0, 16) ?? "never", IssuedBy, state];
  });
  return {
    text: table([["ID", "User", "Role", "Repo", "Expires (UTC)", "Issued by", "State"], ...rows]),
    json: tokens,
  };
}

async function link({ operands: [path], flags, connect }: Invocation): Promise<Result> {
  const [{ client, address }, { nameOfServer }] = await Promise.all([connect(), import("../logins.js")]);
  const { Path, Expires: expires } = await accessOf(client).link(path, flags.expires);
  const url = nameOfServer(address) + Path;
  return { text: url, json: { url, expires } };
}

export const tokenCommands: Group = {
  name: "token",
  subjects: {},
  absent: [],
  commands: [
    {
      name: "create",
      summary: "Prints a new token.",
      details:
        `It lasts for ${DEFAULT_LIFE.token} by default, and is for all repos unless --repo names one. The server makes it, for an administrator. ` +
        "With --secret-file, or with DVID_JWT_SECRET_KEY and no login, it is signed here instead, as the first one has to be.",
      operands: { "<USER>": "The name that is logged with the bearer's changes." },
      flags: ["role", "repo", "expires", "secretFile"],
      example: "dvid token create alice --role write --repo 3f8c --expires 30d",
      run: create,
    },
    {
      name: "revoke",
      summary: "Ends a token at once, with the links that it made.",
      details: "With --user, it ends all the tokens that this user has been given so far, by the server or a provider.",
      operands: { "[TOKEN]": "Its id, the token itself, or - to read that from standard input." },
      flags: ["user"],
      example: "dvid token revoke 9d41c07e5ab2f368",
      run: revoke,
    },
    {
      name: "list",
      summary: "Lists the tokens that the server has made.",
      example: "dvid token list",
      run: list,
    },
    {
      name: "link",
      summary: "Prints a URL that reads one source for a while, with no login.",
      details: `It lasts for ${DEFAULT_LIFE.link} by default, and no longer than your token.`,
      operands: { "<PATH>": "/precomputed/UUID, /precomputed/UUID/NAME or /sisf/DATASET." },
      flags: ["expires"],
      example: "dvid token link /sisf/brain --expires 7d",
      run: link,
    },
  ],
};
