import { setTimeout as sleep } from "node:timers/promises";
import { Piscina } from "piscina";
import { KnownError } from "../../errors.js";
import { urlSecrets } from "../../files/folders/secrets.js";
import type { Point } from "../../formats/geometry.js";
import { byteLengthOf, type SampleFormat } from "../../formats/voxel-array.js";
import { productFile } from "../../product.js";
import type * as tasks from "./tasks.js";

/** With what a thread takes for small chunks, more would take a job past 1 GB of memory. */
export const MAX_DEFAULT_THREADS = 12;
const [THREAD_BYTES, SMALL_CHUNK_BYTES] = [60 * 2 ** 20, 2 ** 21];
/** Stored, decoded, converted and waiting for the collector. */
const COPIES_OF_CHUNK = 4;
const GRACE_MS = 2000;

type Tasks = typeof tasks;
export type TaskName = keyof Tasks;

/** An error loses its class on the way, so a failure travels as a value. */
export type TaskReply = { readonly output: unknown } | { readonly failure: string };

/** A task failed for good: what may pass has been retried in its thread. */
export class TaskError extends KnownError {}

/** The threads of a long job. Each does one task at a time, and reads its own input. */
export class Crew {
  private readonly pool: Piscina<unknown, TaskReply>;
  private readonly underWay = new Set<Promise<unknown>>();
  private readonly waiting: (() => void)[] = [];
  private running = 0;
  private usable: number;

  constructor(private readonly wanted: number) {
    this.usable = wanted;
    this.pool = new Piscina({
      filename: productFile("dist/transfer-worker.cjs"),
      // The others start when they are needed, so that those for which there is no memory never do.
      minThreads: Math.min(wanted, 2),
      idleTimeout: Infinity,
      maxThreads: wanted,
      recordTiming: false,
      // A thread that waits on a lock would not notice that a server has closed its idle connection.
      atomics: "disabled",
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
  }

  get threads(): number {
    return this.usable;
  }

  /** Enough tasks to keep every thread busy while results are taken in order. */
  get width(): number {
    return 2 * this.usable;
  }

  /** From here on, uses no more threads than have memory for chunks of this shape. */
  makeRoomFor(format: SampleFormat, chunk: Point): void {
    const budget = Math.max(this.wanted, MAX_DEFAULT_THREADS) * THREAD_BYTES;
    const each = THREAD_BYTES + COPIES_OF_CHUNK * Math.max(0, byteLengthOf(format, chunk) - SMALL_CHUNK_BYTES);
    this.usable = Math.max(1, Math.min(this.usable, Math.floor(budget / each)));
  }

  async run<Name extends TaskName>(
    task: Name,
    input: Parameters<Tasks[Name]>[0],
  ): Promise<Awaited<ReturnType<Tasks[Name]>>> {
    if (this.running < this.usable) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    const replying = this.pool.run({ task, input, secrets: urlSecrets });
    this.underWay.add(replying);
    const reply = await replying.finally(() => {
      this.underWay.delete(replying);
      const next = this.running <= this.usable && this.waiting.shift();
      if (next) next();
      else this.running--;
    });
    if ("failure" in reply) throw new TaskError(reply.failure);
    return reply.output as Awaited<ReturnType<Tasks[Name]>>;
  }

  /** Tasks that are under way get a moment to finish, since native code may not survive the end of its thread. */
  async close(): Promise<void> {
    this.waiting.length = 0;
    await Promise.race([Promise.allSettled(this.underWay), sleep(GRACE_MS, undefined, { ref: false })]);
    await this.pool.destroy();
  }
}
