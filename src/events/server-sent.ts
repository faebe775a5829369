import { stringifyJson } from "../formats/json.js";
import { eventOf, type Change } from "./follow.js";

/** Proxies drop a connection that stays silent. */
const KEEP_ALIVE_MS = 15_000;

/** The text of a server-sent event stream. It begins with a comment, so that the client sees at once that it is open. */
export async function* serverSentEvents(batches: AsyncIterable<readonly Change[]>): AsyncGenerator<string> {
  yield ":\n\n";
  let sent = performance.now();
  for await (const changes of batches) {
    if (changes.length === 0 && performance.now() < sent + KEEP_ALIVE_MS) continue;
    yield (
      changes
        .map((change) => `id: ${change.record.mutationId}\ndata: ${stringifyJson(eventOf(change))}\n\n`)
        .join("") || ":\n\n"
    );
    sent = performance.now();
  }
}
