// A server within a user's program.
import { stringify } from "smol-toml";
import { messageOf, StartupError } from "../errors.js";
import { parseConfig, readConfig, type Config } from "./config/config.js";
import { openLog } from "./logging.js";
import { startServer, type Server } from "./server.js";
import { openStores } from "./stores.js";

export async function startEmbedded(configuration: string | object): Promise<Pick<Server, "url" | "close">> {
  const config =
    typeof configuration === "string" ? await readConfig(configuration, process.env) : configOf(configuration);
  const logging = await openLog(config.logFile, false);
  let server: Server;
  try {
    server = await startServer(config, await openStores(config), logging.log);
  } catch (error) {
    await logging.close();
    throw error;
  }
  for (const warning of config.warnings) logging.log.warn(warning);

  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= server.close().finally(() => logging.close()));
  server.shutdownRequested.then(close).catch((error: unknown) => process.emitWarning(messageOf(error)));
  return { url: server.url, close };
}

/** By way of TOML, so that the settings are checked, and shown to administrators, as those of a file are. */
function configOf(settings: object): Config {
  let text: string;
  try {
    text = stringify(settings);
  } catch (cause) {
    const wanted = "startServer takes the path of a configuration file, or its tables as an object";
    throw new StartupError(`${wanted} (${messageOf(cause)})`, { cause });
  }
  return parseConfig({ path: "settings", text }, process.env);
}
