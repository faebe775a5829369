// The built command, in processes of its own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { atEnd, freshFolder } from "./folders.js";

const MAIN = fileURLToPath(new URL("../../dist/dvid.js", import.meta.url));

export const CONFIG =
  '[server]\nhttpAddress = "127.0.0.1:0"\nworkers = 1\n\n[store.main]\nengine = "leveldb"\npath = "data"\n';

export function configFile(content: string | Buffer = CONFIG, folder = freshFolder()): string {
  writeFileSync(join(folder, "config.toml"), content);
  return join(folder, "config.toml");
}

/** `under` is a command that runs it in its own place. */
export function launch(args: string[], options: { cwd?: string; env?: NodeJS.ProcessEnv; under?: string[] } = {}) {
  const [program, ...words] = [...(options.under ?? []), process.execPath, MAIN, ...args];
  const child = spawn(program, words, {
    cwd: options.cwd,
    env: { PATH: process.env.PATH, ...options.env },
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += String(chunk)));
  child.stderr.on("data", (chunk) => (output.stderr += String(chunk)));
  const ended = once(child, "close").then(([code]) => ({ code: code as number | null, ...output }));
  atEnd(() => (child.kill("SIGKILL"), ended));
  return { child, output, ended };
}

/** Resolves once the server listens. */
export async function serve(config: string, options: Parameters<typeof launch>[1] & { flags?: string[] } = {}) {
  const { child, output, ended } = launch(["serve", config, ...(options.flags ?? [])], options);
  const url = await new Promise<string>((resolve, reject) => {
    child.stderr.on("data", () => /serving on (\S+)\n/.exec(output.stderr)?.slice(1).forEach(resolve));
    void ended.then(({ stderr }) => reject(new Error(stderr)));
  });
  return { url, child, output, ended };
}
