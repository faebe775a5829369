// A real PostgreSQL on loopback. It is stopped after the file's last test.
import { execFile } from "node:child_process";
import { chmodSync, chownSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { atEnd, freshFolder } from "../support/folders.js";
import { freePorts } from "../support/ports.js";

const run = promisify(execFile);

/** POSTGRES_BIN is the folder of its programs. */
export async function startPostgres() {
  const bin = process.env.POSTGRES_BIN;
  if (!bin) throw new Error("set POSTGRES_BIN to the folder of initdb and pg_ctl, as `.ci/run cluster` does");
  const [folder, [port]] = [freshFolder(), await freePorts(1)];
  // It refuses to run as root.
  const idOf = async (flag: string) => Number((await run("id", [flag, "postgres"])).stdout);
  const user = process.getuid?.() === 0 ? { uid: await idOf("-u"), gid: await idOf("-g") } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  chmodSync(folder, 0o700);
  const tool = (name: string, ...args: string[]) =>
    run(join(bin, name), ["-D", "data", ...args], { cwd: folder, ...user });
  const options = `-p ${port} -c max_connections=300 -c listen_addresses=127.0.0.1 -c unix_socket_directories=''`;
  const start = () => tool("pg_ctl", "-l", "log", "-w", "-o", options, "start");
  /** "immediate" is a crash. */
  const stop = (mode: "fast" | "immediate") => tool("pg_ctl", "-m", mode, "-w", "stop");

  await tool("initdb", "-U", "postgres", "-A", "trust", "--no-locale", "-E", "UTF8", "--no-sync");
  await start();
  atEnd(() => stop("immediate").catch(() => undefined));
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  let tables = 0;
  /** The settings of an empty store. */
  const newTable = () => ({ url, table: `dataset${++tables}`, connections: 8 });
  return { url, port, start, stop, newTable };
}
