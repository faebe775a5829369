import { launch } from "./command.js";

/** Runs `dvid precomputed serve` on a free port. */
export function serveFolder(path: string, env?: NodeJS.ProcessEnv): Promise<{ url: string; source: string }> {
  const { child, output, ended } = launch(["precomputed", "serve", path, "--listen", "127.0.0.1:0", "--json"], { env });
  return new Promise((resolve, reject) => {
    child.stdout.on("data", () => output.stdout.endsWith("\n") && resolve(JSON.parse(output.stdout) as never));
    void ended.then(({ stderr }) => reject(new Error(stderr)));
  });
}
