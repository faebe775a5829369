// The tokens that `dvid login` keeps, by the address of their server.
import { randomUUID } from "node:crypto";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { parseServer } from "../client/address.js";
import { codeOf, InvalidInputError, messageOf } from "../errors.js";

type Logins = Record<string, string | undefined>;

/** A proxy may serve several servers under paths of one host. */
export function nameOfServer({ origin, pathname }: URL): string {
  return origin + pathname.replace(/\/$/, "");
}

function loginsFile(env: NodeJS.ProcessEnv): string | undefined {
  const folder = env.XDG_CONFIG_HOME || env.APPDATA || (env.HOME && join(env.HOME, ".config"));
  return folder && join(folder, "labelvault", "logins.json");
}

async function readLogins(file: string): Promise<Logins> {
  try {
    return { ...(JSON.parse(await readFile(file, "utf8")) as Logins) };
  } catch (cause) {
    if (["ENOENT", "ENOTDIR"].includes(codeOf(cause) ?? "")) return {};
    // The parser's message would quote the file.
    throw new InvalidInputError(`cannot read ${file} (${codeOf(cause) ?? "it is not JSON"}); remove it`, { cause });
  }
}

export async function savedToken(server: URL, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const file = loginsFile(env);
  return file ? (await readLogins(file))[nameOfServer(server)] : undefined;
}

/** DVID_TOKEN goes with DVID_SERVER. If that is set, a server that a flag names in its place does not get it. */
export async function tokenFor(server: URL, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const given = env.DVID_TOKEN?.trim();
  const owner = given && env.DVID_SERVER ? parseServer(env.DVID_SERVER, "DVID_SERVER") : server;
  return given && nameOfServer(owner) === nameOfServer(server) ? given : savedToken(server, env);
}

/** Undefined forgets the server's token. Gives the file, which only its owner can read. */
export async function saveToken(server: URL, token: string | undefined, env: NodeJS.ProcessEnv): Promise<string> {
  const file = loginsFile(env);
  if (!file) throw new InvalidInputError("there is no HOME in which to keep a token; set DVID_TOKEN instead");
  const [logins, draft] = [{ ...(await readLogins(file)), [nameOfServer(server)]: token }, `${file}.${randomUUID()}`];
  try {
    await mkdir(dirname(file), { recursive: true, mode: 0o700 });
    await writeFile(draft, `${JSON.stringify(logins, undefined, 2)}\n`, { mode: 0o600, flag: "wx" });
    await rename(draft, file);
    return file;
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw new InvalidInputError(`cannot write ${file} (${messageOf(cause)}); set DVID_TOKEN instead`, { cause });
  }
}
