import { userInfo } from "node:os";
import { Client } from "../client/client.js";
import type { Identity } from "../client/connection.js";
import { nodeTransport } from "../client/node-transport.js";
import { BadAnswerError, NoServerError, RefusedError, type Transport } from "../client/transport.js";
import type { Connected } from "./command.js";
import type { Flags } from "./flags.js";
import { tokenFor } from "./logins.js";
import { addressesFor } from "./server-address.js";
import type { Terminal } from "./terminal.js";

const PROBE_MS = 5000;

export async function connect(flags: Flags, env: NodeJS.ProcessEnv, terminal: Terminal): Promise<Connected> {
  const candidates = addressesFor(flags, env);
  const address = candidates.length > 1 ? await firstThatAnswers(candidates) : candidates[0];
  if (address !== candidates[0])
    terminal.say(`dvid: using ${address.host}, since the HTTP API is not at ${candidates[0].host}`);
  const token = await tokenFor(address, env);
  const identity = {
    token,
    adminToken: env.DVID_ADMIN_TOKEN || undefined,
    user: flags.user ?? loginName(),
    app: "dvid",
  };
  return { client: clientAt(address, flags, terminal, identity), address, token };
}

export function clientAt(address: URL, flags: Flags, terminal: Terminal, identity?: Identity): Client {
  const plain = nodeTransport(address);
  const shown: Transport = (request) => {
    // The query can hold the token or a passcode.
    terminal.say(`${request.method} ${address.origin}${request.path.split("?")[0]}`);
    return plain(request);
  };
  return new Client(flags.verbose ? shown : plain, identity);
}

async function firstThatAnswers(candidates: readonly URL[]): Promise<URL> {
  for (const address of candidates) {
    const signal = AbortSignal.timeout(PROBE_MS);
    const info = await new Client(nodeTransport(address)).info(signal).catch((cause: unknown) => {
      // It may only be busy, and the port below may be another server, which must not get its commands.
      if (signal.aborted && !(cause instanceof NoServerError))
        throw new BadAnswerError(`${address.host} is slow to answer; name the server with --server`, { cause });
      return cause instanceof RefusedError && cause.status === 401 ? "guarded" : undefined;
    });
    if (info === "guarded" || info?.["DVID Version"] !== undefined) return address;
  }
  throw new NoServerError(`no server answers at ${candidates.map(({ origin }) => origin).join(" or ")}`);
}

/** A container's user may have none. */
function loginName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return undefined;
  }
}
