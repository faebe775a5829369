import { once } from "node:events";
import { mkdir, readdir, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { isatty } from "node:tty";
import { pino, stdTimeFunctions, type DestinationStream, type Logger } from "pino";
import { messageOf, StartupError } from "../errors.js";
import { readableLine } from "./readable-log.js";

const DAY_MS = 86_400_000;

export interface LogFile {
  readonly path: string;
  /** A file of this size is set aside, with the time in its name, and a new one begins. */
  readonly maxMiB: number;
  /** Files that were set aside are deleted at this age. */
  readonly maxDays: number;
}

export interface OpenLog {
  readonly log: Logger;
  close(): Promise<void>;
}

const ignore = (): void => undefined;

/** A log that cannot be written, as on a full disk, loses its lines and does not stop the server. */
function standardError(): DestinationStream {
  const [readable, coloured] = [isatty(2), !process.env.NO_COLOR];
  process.stderr.off("error", ignore).on("error", ignore);
  return { write: (json) => void process.stderr.write(readable ? readableLine(json, coloured) : json) };
}

/** Lines of JSON, in the file or else on standard error, where a terminal gets plain ones. `verbose` adds one for each request. */
export async function openLog(file: LogFile | undefined, verbose: boolean): Promise<OpenLog> {
  const loggerOn = (stream: DestinationStream): Logger =>
    pino({ base: undefined, level: verbose ? "debug" : "info", timestamp: stdTimeFunctions.isoTime }, stream);
  if (!file) return { log: loggerOn(standardError()), close: () => Promise.resolve() };

  const report = (error: unknown): void => console.error(`dvid: cannot write the log: ${messageOf(error)}`);
  const [folder, name] = [dirname(file.path), basename(file.path)];
  const nameAt = (time: number | Date | null, index?: number): string =>
    time ? `${name}.${new Date(time).toISOString().slice(0, 19).replaceAll(":", "")}.${index}` : name;
  try {
    await mkdir(folder, { recursive: true });
    const { createStream } = await import("rotating-file-stream");
    const stream = createStream(nameAt, { path: folder, size: `${Math.ceil(1024 * file.maxMiB)}K` });
    await once(stream, "open");
    stream.on("error", report).on("rotated", () => void deleteOldLogs(file).catch(report));
    await deleteOldLogs(file);
    return { log: loggerOn(stream), close: () => new Promise((resolve) => stream.end(resolve)) };
  } catch (cause) {
    throw new StartupError(`cannot write ${file.path} (${messageOf(cause)}); set another logfile under [logging]`, {
      cause,
    });
  }
}

async function deleteOldLogs({ path, maxDays }: LogFile): Promise<void> {
  for (const name of await readdir(dirname(path))) {
    const [, original] = /^(.*)\.\d{4}-\d\d-\d\dT\d{6}\.\d+$/.exec(name) ?? [];
    const old = join(dirname(path), name);
    if (original === basename(path) && (await stat(old)).mtimeMs < Date.now() - maxDays * DAY_MS) await rm(old);
  }
}
