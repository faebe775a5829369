import { setTimeout as sleep } from "node:timers/promises";
import { Piscina } from "piscina";
import { KnownError } from "../../errors.js";
import { urlSecrets } from "../../files/folders/secrets.js";
import { productFile } from "../../product.js";
import type * as tasks from "./tasks.js";

const GRACE_MS = 2000;

type Tasks = typeof tasks;
export type TaskName = keyof Tasks;

/** An error loses its class on the way, so a failure travels as a value. */
export type TaskReply = { readonly output: unknown } | { readonly failure: string };

/** A task failed for good: what may pass has been retried in its thread. */
export class TaskError extends KnownError {}

/** The threads of a long job. Each does one task at a time, and reads its own input. */
export class Crew {
  /** Enough tasks to keep every thread busy while results are taken in order. */
  readonly width: number;
  private readonly pool: Piscina<unknown, TaskReply>;
  private readonly underWay = new Set<Promise<unknown>>();

  constructor(readonly threads: number) {
    this.width = 2 * threads;
    this.pool = new Piscina({
      filename: productFile("dist/transfer-worker.cjs"),
      minThreads: threads,
      maxThreads: threads,
      recordTiming: false,
      // A thread that waits on a lock would not notice that a server has closed its idle connection.
      atomics: "disabled",
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
  }

  async run<Name extends TaskName>(
    task: Name,
    input: Parameters<Tasks[Name]>[0],
  ): Promise<Awaited<ReturnType<Tasks[Name]>>> {
    const running = this.pool.run({ task, input, secrets: urlSecrets });
    this.underWay.add(running);
    const reply = await running.finally(() => this.underWay.delete(running));
    if ("failure" in reply) throw new TaskError(reply.failure);
    return reply.output as Awaited<ReturnType<Tasks[Name]>>;
  }

  /** Tasks that are under way get a moment to finish, since native code may not survive the end of its thread. */
  async close(): Promise<void> {
    await Promise.race([Promise.allSettled(this.underWay), sleep(GRACE_MS, undefined, { ref: false })]);
    await this.pool.destroy();
  }
}
