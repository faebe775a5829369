// Results go to standard output, and all else to standard error. No control character reaches a terminal as it is.
import type { Interface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { InvalidInputError } from "../errors.js";
import type { Reporter } from "../transfer/reporter.js";
import { Stage } from "./stage.js";
import { harmless } from "../text.js";

export interface Streams {
  readonly stdin: Readable & { readonly isTTY?: boolean };
  readonly stdout: Writable & { readonly isTTY?: boolean };
  readonly stderr: Writable & { readonly isTTY?: boolean };
}

const CLEAR_LINE = "\r\x1b[K";
const [REDRAW_MS, LOG_MS] = [100, 10_000];
const MAX_SECRET_BYTES = 65_536;

/** A user's text that has to stay within its line. */
export function oneLine(text: string): string {
  return text.replaceAll(/\s+/g, " ").trim();
}

/** Lines of aligned columns. */
export function table(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map((cell) => harmless(oneLine(cell))));
  const widths = cells[0].map((_, column) => cells.reduce((most, row) => Math.max(most, row[column].length), 0));
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

async function firstLineOf(lines: Interface): Promise<string> {
  const line = await new Promise<string>((resolve) => lines.once("line", resolve).once("close", () => resolve("")));
  lines.close();
  return line;
}

export class Terminal implements Reporter {
  private readonly stages = new Map<string, Stage>();
  private shownAt = Date.now();
  private lineIsOpen = false;

  constructor(private readonly streams: Streams) {}

  print(result: string): void {
    this.closeLine();
    this.streams.stdout.write(`${harmless(result.trimEnd())}\n`);
  }

  /** For a long result. It waits for a slow reader, and throws once there is none. */
  printLine(line: string): Promise<void> {
    return this.write(`${harmless(line)}\n`);
  }

  /** As `printLine`, for the content of a file, which has to reach a pipe as it is. */
  write(text: string): Promise<void> {
    const { stdout } = this.streams;
    return new Promise((resolve, reject) =>
      stdout.write(stdout.isTTY ? harmless(text) : text, (error) => (error ? reject(error) : resolve())),
    );
  }

  say(message: string): void {
    this.closeLine();
    this.streams.stderr.write(`${harmless(message)}\n`);
  }

  warn(message: string): void {
    this.say(`dvid: warning: ${message}`);
  }

  /** A terminal has one line that is redrawn. A log gets a line now and then. */
  progress(what: string, done: number, total?: number): void {
    const { stderr } = this.streams;
    const stage = this.stages.get(what) ?? new Stage(what, done);
    this.stages.set(what, stage);
    if (done !== total && Date.now() - this.shownAt < (stderr.isTTY ? REDRAW_MS : LOG_MS)) return;
    this.shownAt = Date.now();
    if (done === total) this.stages.delete(what);
    if (done === total || !stderr.isTTY) return this.say(stage.line(done, total));
    stderr.write(CLEAR_LINE + harmless(stage.line(done, total)));
    this.lineIsOpen = true;
  }

  /** True if the user agrees, or if there is no terminal on which to ask. */
  async confirm(question: string): Promise<boolean> {
    const { stdin, stderr } = this.streams;
    if (!stdin.isTTY) return true;
    const { createInterface } = await import("node:readline");
    stderr.write(`${harmless(question)} [y/N] `);
    return /^\s*y(es)?\s*$/i.test(await firstLineOf(createInterface({ input: stdin })));
  }

  /** A line that is typed unseen, or else all of standard input. */
  async secret(question: string): Promise<string> {
    const { stdin, stderr } = this.streams;
    if (!stdin.isTTY) return (await this.input(MAX_SECRET_BYTES, false)).toString().trim();
    const { createInterface } = await import("node:readline");
    const lines = createInterface({ input: stdin, terminal: true });
    stderr.write(`${harmless(question)} `);
    const answer = await firstLineOf(lines);
    stderr.write("\n");
    return answer.trim();
  }

  /** All of standard input. That of a terminal is only waited for if `evenTyped`. */
  async input(limit: number, evenTyped: boolean): Promise<Buffer> {
    const { stdin } = this.streams;
    const chunks: Buffer[] = [];
    let length = 0;
    if (evenTyped || !stdin.isTTY)
      for await (const chunk of stdin as AsyncIterable<Buffer>) {
        if ((length += chunk.length) > limit)
          throw new InvalidInputError(`standard input can have at most ${limit.toLocaleString("en-US")} bytes`);
        chunks.push(chunk);
      }
    return Buffer.concat(chunks);
  }

  private closeLine(): void {
    if (this.lineIsOpen) this.streams.stderr.write(CLEAR_LINE);
    this.lineIsOpen = false;
  }
}
