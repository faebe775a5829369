// Programs as a user runs them.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";

/** Without what `npm test` tells its scripts about this checkout, and without this shell's server. */
export const USER_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|cache)$)|INIT_CWD$|DVID_|NODE_ENV$)/.test(name),
  ),
);

/** Gives its standard output, and rejects with its standard error if it fails. */
export async function runIn(cwd: string, program: string, ...words: string[]): Promise<string> {
  return (await promisify(execFile)(program, words, { cwd, env: USER_ENV })).stdout;
}

const [, code, output] = /^```js\n(.*?)^```\n\n```text\n(.*?)^```$/ms.exec(readFileSync("docs/library.md", "utf8"))!;

/** The program in docs/library.md, and what it prints. */
export const EXAMPLE = { code, output };
