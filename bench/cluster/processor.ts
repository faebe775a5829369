// The processor time of other processes, as Linux tells it. Elsewhere none is found.
import { readdirSync, readFileSync } from "node:fs";

/** Linux counts in hundredths of a second, whatever its own clock. */
const TICK_MS = 10;

export interface Process {
  readonly pid: number;
  readonly parent: number;
  readonly program: string;
  /** Of all its threads, and of its children that have ended. */
  readonly ms: number;
}

export function listProcesses(): Process[] {
  if (process.platform !== "linux") return [];
  return readdirSync("/proc").flatMap((name) => (/^\d+$/.test(name) ? (readProcess(Number(name)) ?? []) : []));
}

/** NaN if there are none, so that no figure rests on it. */
export function processorMs(processes: readonly Process[]): number {
  return processes.length > 0 ? processes.reduce((sum, { ms }) => sum + ms, 0) : NaN;
}

/** Undefined if it has ended. The fields are those of proc(5). */
function readProcess(pid: number): Process | undefined {
  let line;
  try {
    line = readFileSync(`/proc/${pid}/stat`, "utf8");
  } catch {
    return undefined;
  }
  const end = line.lastIndexOf(")");
  const fields = line
    .slice(end + 2)
    .split(" ")
    .map(Number);
  const ticks = fields.slice(11, 15).reduce((a, b) => a + b);
  return { pid, parent: fields[1], program: line.slice(line.indexOf("(") + 1, end), ms: TICK_MS * ticks };
}
