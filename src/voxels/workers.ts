import { Piscina } from "piscina";
import { InvalidInputError } from "../errors.js";
import { productFile } from "../product.js";
import { forPosting, type JobInput, type JobName, type JobOutput, type JobReply } from "./messages.js";

const WORKER_FILE = productFile("dist/worker.cjs");
/** When cores are short, the thread that answers requests and commits edits goes first. */
const NICENESS = 10;

/**
 * The threads that do voxel work. Jobs are kept short, and a request has only `width` of them under way,
 * so requests take turns, and one whose client has left soon stops.
 */
export class Workers {
  /** Enough jobs to keep every thread busy while the next ones are being read. */
  readonly width: number;
  private readonly pool: Piscina<unknown, JobReply>;

  constructor(readonly threads: number) {
    this.width = threads + 1;
    this.pool = new Piscina({
      filename: WORKER_FILE,
      minThreads: threads,
      maxThreads: threads,
      recordTiming: false,
      niceIncrement: NICENESS,
    });
  }

  get waiting(): number {
    return this.pool.queueSize;
  }

  /** The input is copied, but for the buffers in `giveAway`, which the caller must not use again. */
  async run<Name extends JobName>(
    job: Name,
    input: JobInput<Name>,
    giveAway: readonly ArrayBufferLike[] = [],
  ): Promise<JobOutput<Name>> {
    const { value, transfer } = forPosting({ job, input }, (buffer) => giveAway.includes(buffer));
    const reply = await this.pool.run(value, { transferList: transfer });
    if ("refusal" in reply) throw new InvalidInputError(reply.refusal);
    return reply.output as JobOutput<Name>;
  }

  close(): Promise<void> {
    return this.pool.destroy();
  }
}
