import { rm, writeFile } from "node:fs/promises";
import { InvalidInputError, messageOf, StartupError } from "../errors.js";
import { readConfig, type Config } from "../server/config/config.js";
import { openLog } from "../server/logging.js";
import { startServer } from "../server/server.js";
import { openStores } from "../server/stores.js";

const SIGNALS = ["SIGTERM", "SIGINT"] as const;
/** npm passes on the signal that the terminal has already sent, so one keystroke can arrive twice. */
const ECHO_MS = 500;

export interface ServeFlags {
  readonly readonly?: boolean;
  readonly fullwrite?: boolean;
  readonly verbose?: boolean;
  readonly json?: boolean;
}

/** Runs until a signal or an administrator asks it to stop. */
export async function serve(configPath: string | undefined, flags: ServeFlags = {}): Promise<void> {
  if (flags.readonly && flags.fullwrite) throw new InvalidInputError("a server is either -readonly or -fullwrite");
  const fromFile = await readConfig(configPath, process.env);
  const config: Config = {
    ...fromFile,
    mode: flags.readonly ? "readonly" : flags.fullwrite ? "fullwrite" : fromFile.mode,
  };
  const logging = await openLog(config.logFile, flags.verbose ?? false);
  const server = await startServer(config, await openStores(config), logging.log);
  try {
    const stop = Promise.race([signalled(), server.shutdownRequested]);
    if (config.pidFile) await writePidFile(config.pidFile);
    for (const warning of config.warnings) console.error(`dvid: warning: ${warning}`);
    if (config.logFile) logging.log.info({ warnings: config.warnings }, `serving on ${server.url}`);
    console.error(`labelvault is serving on ${server.url}\nFor the console, open ${server.url}/ in a browser.`);
    if (flags.json) console.log(JSON.stringify({ url: server.url }));
    await stop;
  } finally {
    await server.close();
    await logging.close();
  }
  if (config.pidFile) await rm(config.pidFile, { force: true });
  // All is safe by now. A connection to a broker that does not answer must not keep the process.
  setTimeout(() => process.exit(), 100).unref();
}

/** A later signal stops the process at once, which is also safe. */
function signalled(): Promise<void> {
  return new Promise((resolve) => {
    const onSignal = (): void => {
      resolve();
      setTimeout(() => SIGNALS.forEach((signal) => process.off(signal, onSignal)), ECHO_MS).unref();
    };
    for (const signal of SIGNALS) process.on(signal, onSignal);
  });
}

function writePidFile(path: string): Promise<void> {
  return writeFile(path, String(process.pid)).catch((cause: unknown) => {
    throw new StartupError(`cannot write ${path} (${messageOf(cause)}); set another pidFile under [server]`, { cause });
  });
}
