// Sorts more lines of text than memory holds: runs are sorted and put in a file, and then merged.
import { appendFileSync } from "node:fs";
import { open, rm, type FileHandle } from "node:fs/promises";
import { fileFailure } from "./failures.js";

const RUN_CHARACTERS = 2 ** 24;
const READ_BYTES = 2 ** 16;
const LINE_FEED = 10;

interface Run {
  next: number;
  readonly end: number;
  lines: string[];
}

export class SortedLines {
  /** Of all that were added. */
  count = 0;
  private runs: Run[] = [];
  private waiting: string[] = [];
  private characters = 0;

  /** `path` is for a temporary file. */
  constructor(
    private readonly path: string,
    private readonly runCharacters = RUN_CHARACTERS,
  ) {}

  /** The line has no line feed. */
  add(line: string): void {
    this.count++;
    this.waiting.push(line);
    if ((this.characters += line.length) >= this.runCharacters) this.spill();
  }

  /** All the lines in order, once. */
  async *batches(): AsyncGenerator<string[]> {
    if (this.runs.length === 0) {
      yield this.waiting.splice(0).sort();
      return;
    }
    if (this.waiting.length > 0) this.spill();
    const file = await open(this.path);
    try {
      while (this.runs.length > 0) {
        for (const run of this.runs) if (run.lines.length === 0) await refill(file, run);
        // No line that is still on disk comes before the end of what has been read of its run.
        const bound = this.runs.map(({ lines }) => lines[lines.length - 1]).reduce((a, b) => (a < b ? a : b));
        const taken = this.runs.flatMap(({ lines }) => {
          const beyond = lines.findIndex((line) => line > bound);
          return lines.splice(0, beyond < 0 ? lines.length : beyond);
        });
        this.runs = this.runs.filter(({ lines, next, end }) => lines.length > 0 || next < end);
        yield taken.sort();
      }
    } finally {
      await file.close();
      await rm(this.path);
    }
  }

  private spill(): void {
    const bytes = Buffer.from(`${this.waiting.sort().join("\n")}\n`);
    try {
      appendFileSync(this.path, bytes);
    } catch (cause) {
      throw fileFailure("write the temporary file", this.path, cause);
    }
    const next = this.runs.at(-1)?.end ?? 0;
    this.runs.push({ next, end: next + bytes.length, lines: [] });
    [this.waiting, this.characters] = [[], 0];
  }
}

async function refill(file: FileHandle, run: Run): Promise<void> {
  for (let length = READ_BYTES; run.lines.length === 0; length *= 2) {
    const wanted = Math.min(length, run.end - run.next);
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(wanted), 0, wanted, run.next);
    if (bytesRead < wanted) throw new Error("a temporary file has been cut short");
    const end = buffer.lastIndexOf(LINE_FEED);
    if (end >= 0) run.lines = buffer.toString("utf8", 0, end).split("\n");
    run.next += end + 1;
  }
}
