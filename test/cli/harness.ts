// The command within the test's own process, which is much quicker than launching it.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { Readable, Writable } from "node:stream";
import { expect } from "vitest";
import { run } from "../../src/cli/run.js";
import { atEnd } from "../support/folders.js";
import { relay } from "../support/relay.js";

interface Options {
  input?: string | Buffer;
  isTTY?: boolean;
  env?: NodeJS.ProcessEnv;
}

/** A line is split at its spaces. */
type Line = string | string[];

export function commandFor(server: { readonly url: string }, env: NodeJS.ProcessEnv = {}) {
  const attempt = async (line: Line, options: Options = {}) => {
    const output = { stdout: "", stderr: "" };
    const sink = (name: keyof typeof output) =>
      new Writable({ write: (chunk, _, done) => ((output[name] += String(chunk)), done()) });
    const code = await run(typeof line === "string" ? line.split(" ") : line, {
      stdin: Object.assign(Readable.from([Buffer.from(options.input ?? "")]), { isTTY: options.isTTY }),
      stdout: sink("stdout"),
      stderr: sink("stderr"),
      env: { DVID_SERVER: server.url, ...env, ...options.env },
    });
    return { code, ...output };
  };
  return {
    attempt,
    /** Expects success, and gives the result without its last line feed. */
    ok: async (line: Line, options?: Options) => {
      const { code, stdout, stderr } = await attempt(line, options);
      expect(code, stderr).toBe(0);
      return stdout.replace(/\n$/, "");
    },
    /** Expects a failure with no result, and gives its message. */
    failure: async (line: Line, options?: Options) => {
      const { code, stdout, stderr } = await attempt(line, options);
      expect([code, stdout], stderr).toEqual([1, ""]);
      return stderr;
    },
  };
}

/** Passes requests on to a server. `before` sees each first, and breaks its connection by giving "cut". */
export async function proxyTo(server: { readonly url: string }, before: (request: string) => unknown) {
  const proxy = createServer((incoming, response) => {
    void Promise.resolve(before(`${incoming.method} ${incoming.url}`)).then((verdict) => {
      if (verdict === "cut") return response.destroy();
      return relay(incoming, response, server.url)
        .on("error", () => response.destroy())
        .on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode!)));
    });
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  atEnd(() => proxy.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}` };
}
