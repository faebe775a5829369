// Servers in processes that the system confines. Both ways need Linux.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

const works = ([program, ...args]: string[]) => spawnSync(program, [...args, "true"]).status === 0;

/** An allocation past it fails, which ends the process. Undefined where there is no such cap. */
export function memoryCap(bytes: number): string[] | undefined {
  const command = ["prlimit", `--data=${bytes}`];
  return works(command) ? command : undefined;
}

/** Puts a disk that only this process sees on the folder. Undefined where that is not allowed. */
export function smallDisk(folder: string, mebibytes: number): string[] | undefined {
  const script = `mount -t tmpfs -o size=${mebibytes}m none "$0" && exec "$@"`;
  const command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, folder];
  return works(command) ? command : undefined;
}

export function peakMebibytesOf(pid: number | undefined): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}
