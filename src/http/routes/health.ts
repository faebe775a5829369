// What a load balancer asks.
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, UnavailableError } from "../../errors.js";
import { FORMAT_KEY } from "../../versions/store-format.js";
import { SERVER_ID } from "../../versions/keys.js";
import type { Call } from "../call.js";
import { text } from "../reply.js";
import type { Endpoint } from "../route.js";
import type { Services } from "../services.js";

const PATIENCE_MS = 3000;

async function probe({ catalog }: Services): Promise<void> {
  await (catalog.stores.main.shared ? catalog.refresh() : catalog.stores.main.get(FORMAT_KEY));
  // The server's own folder, which is empty.
  const { store, folder } = catalog.packsOf(SERVER_ID);
  for await (const pack of store.list(folder)) if (pack) break;
}

async function checkReady({ services, pass }: Call): Promise<void> {
  if (services.stopping.aborted) throw new UnavailableError("not ready: the server is stopping");
  const silence = sleep(PATIENCE_MS, `a store has not answered for ${PATIENCE_MS / 1000} s`, { ref: false });
  const problem = await Promise.race([probe(services).catch(messageOf), silence]);
  // The reason may name the store's host, which is not for strangers.
  if (problem) throw new UnavailableError(`not ready: ${pass?.scope ? "a store does not answer" : problem}`);
}

export const healthEndpoints: readonly Endpoint[] = [
  {
    method: "GET",
    path: "/healthz",
    summary: 'Answers "OK" while the process runs, whatever the state of its stores.',
    audience: "anyone",
    handle: () => text("OK"),
  },
  {
    method: "GET",
    path: "/readyz",
    summary: 'Answers "OK" if both stores answer, and otherwise 503 with the reason.',
    audience: "anyone",
    handle: (call) => checkReady(call).then(() => text("OK")),
  },
];
