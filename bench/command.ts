// The built command, in a process of its own.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { MAIN } from "./servers.js";
import { millisecondsOf } from "./timing.js";

const PEAK_AT_EXIT =
  'data:text/javascript,process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))';

export interface Measured {
  readonly stdout: string;
  readonly ms: number;
  readonly mib: number;
}

/** The time and the peak of memory are those of the whole process. */
export async function measureCommand(words: readonly string[], env: NodeJS.ProcessEnv = {}): Promise<Measured> {
  let output = { stdout: "", stderr: "" };
  const line = ["--import", PEAK_AT_EXIT, MAIN, ...words];
  const ms = await millisecondsOf(async () => (output = await promisify(execFile)(process.execPath, line, { env })));
  return { stdout: output.stdout, ms, mib: Number(/peak (\d+)\s*$/.exec(output.stderr)?.[1]) / 1024 };
}
