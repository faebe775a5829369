// Which server a command speaks to.
import { parseServer } from "../client/address.js";
import { InvalidInputError } from "../errors.js";
import type { Flags } from "./flags.js";

const DEFAULT_SERVER = "localhost:8000";

/**
 * The addresses to try, in order. `-rpc` names DVID's RPC port, which labelvault does not open. DVID's
 * configurations put it just above the HTTP port, so the port below it is the second choice.
 */
export function addressesFor({ server, rpc }: Pick<Flags, "server" | "rpc">, env: NodeJS.ProcessEnv): URL[] {
  if (server !== undefined && rpc !== undefined) throw new InvalidInputError("give --server or -rpc, and not both");
  if (server !== undefined) return [parseServer(server, "--server")];
  if (rpc === undefined) return [parseServer(env.DVID_SERVER || DEFAULT_SERVER, "DVID_SERVER")];
  const named = parseServer(rpc, "-rpc");
  if (!/:\d+$/.test(rpc) || Number(named.port) < 2) return [named];
  return [named, Object.assign(new URL(named), { port: String(Number(named.port) - 1) })];
}
