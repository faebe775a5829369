// The package's main entry. What it exports is kept for ever: see docs/library.md.
export * from "./client/index.js";

/** The tables of a configuration file, as in `{ server: { httpAddress: "localhost:0" } }`. */
export type ServerSettings = Readonly<Record<string, object | undefined>>;

export interface RunningServer {
  /** It has the port that the server got, if the settings asked for any free one with 0. */
  readonly url: string;
  /** Finishes the requests under way, and closes the stores. Every call waits for that. */
  readonly close: () => Promise<void>;
}

/**
 * Starts a server in this process, from the path of a configuration file or from the same settings as an object, whose
 * paths are relative to the working directory. Signals are left to the caller. An administrator's shutdown closes it.
 */
export async function startServer(configuration: string | ServerSettings): Promise<RunningServer> {
  const { startEmbedded } = await import("./server/embedded.js");
  return startEmbedded(configuration);
}
