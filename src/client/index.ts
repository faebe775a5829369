// The package's entry `labelvault/client`. What it exports, and every public member of that, is kept for ever.
import { parseServer } from "./address.js";
import { Client } from "./client.js";
import type { Identity } from "./connection.js";
import { nodeTransport } from "./node-transport.js";

export type { Client } from "./client.js";
export type { Identity } from "./connection.js";
export type { InstanceClient, KeyvalueClient, VolumeClient } from "./instance.js";
export type { LabelmapClient } from "./labelmap.js";
export type { RepoClient } from "./repo.js";
export { BadAnswerError, NoServerError, RefusedError } from "./transport.js";
export { UnfinishedError } from "./verification.js";
export type { VersionClient } from "./version.js";

/** A client of the labelvault or DVID at a URL or `host:port`. It sends nothing yet, and needs no closing. */
export function connect(server: string | URL, identity?: Identity): Client {
  return new Client(nodeTransport(parseServer(String(server), "the server's address")), identity);
}
