import { parseJson } from "../formats/json.js";

/** A change to a repo. Its other fields depend on the action. */
export interface RepoEvent extends Readonly<Record<string, unknown>> {
  readonly Action: string;
  readonly MutationID: number;
  readonly Timestamp: string;
  /** The version, if the change is to one. */
  readonly UUID?: string;
  readonly Dataname?: string;
  readonly User?: string;
}

export interface EventQuery {
  /** A mutation id or a time, after which to begin. By default now. */
  readonly since?: string | number;
  readonly instance?: string;
  readonly user?: string;
  /** False ends the stream once it has caught up. */
  readonly follow?: boolean;
}

/** Reads the server's own server-sent events, each of which has one line of data. */
export async function* decodeEvents<Event = RepoEvent>(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Event> {
  const decoder = new TextDecoder();
  let unfinished = "";
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data: ")) yield parseJson(line.slice("data: ".length)) as Event;
  }
}
