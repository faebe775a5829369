import { Piscina } from "piscina";
import { KnownError } from "../../errors.js";
import { urlSecrets } from "../../files/folders/secrets.js";
import { productFile } from "../../product.js";
import type * as tasks from "./tasks.js";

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

  constructor(readonly threads: number) {
    this.width = 2 * threads;
    this.pool = new Piscina({
      filename: productFile("dist/transfer-worker.js"),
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
    const reply = await this.pool.run({ task, input, secrets: urlSecrets });
    if ("failure" in reply) throw new TaskError(reply.failure);
    return reply.output as Awaited<ReturnType<Tasks[Name]>>;
  }

  close(): Promise<void> {
    return this.pool.destroy();
  }
}
