import { destination, pino } from "pino";
import { readConfig } from "../server/config.js";
import { openStores, startServer } from "../server/server.js";

const SIGNALS = ["SIGTERM", "SIGINT"] as const;
/** npm passes on the signal that the terminal has already sent, so one keystroke can arrive twice. */
const ECHO_MS = 500;

/** Runs until a signal asks it to stop. A later one stops it at once, which is also safe. */
export async function serve(configPath: string | undefined): Promise<void> {
  const config = await readConfig(configPath, process.env);
  const log = pino({ base: undefined }, destination({ dest: 2, sync: true }));
  const server = await startServer(config, await openStores(config), log);
  await new Promise<void>((stop) => {
    const onSignal = (): void => {
      stop();
      setTimeout(() => SIGNALS.forEach((signal) => process.off(signal, onSignal)), ECHO_MS).unref();
    };
    for (const signal of SIGNALS) process.on(signal, onSignal);
    console.error(`labelvault is serving on ${server.url}`);
  });
  await server.close();
}
