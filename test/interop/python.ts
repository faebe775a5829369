// Python's libraries write what we read, and read what we write.
import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** Runs a program with the interpreter in PYTHON. It has `args`, and what it passes to `answer` is the result. */
export async function python<T = unknown>(program: string, args: unknown = null): Promise<T> {
  const prelude =
    "import json, sys\nargs = json.loads(sys.argv[1])\ndef answer(value): print('\\n' + json.dumps(value))\n";
  const indent = /^\n*( *)/.exec(program)?.[1].length ?? 0;
  const lines = program.split("\n").map((line) => line.slice(indent));
  const { stdout } = await promisify(execFile)(
    process.env.PYTHON ?? "python3",
    ["-B", "-c", `${prelude}${lines.join("\n")}`, JSON.stringify(args)],
    { maxBuffer: 2 ** 28 },
  );
  return JSON.parse(stdout.trim().split("\n").at(-1) || "null") as T;
}
