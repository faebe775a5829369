import { KnownError } from "../errors.js";

/** How a long job tells of itself. */
export interface Reporter {
  /**
   * `what` names the stage and its unit, as in "files checked". A stage's rate is counted from its first call, which
   * gives what was done before. Its last call has `done` equal to `total`.
   */
  progress(what: string, done: number, total?: number): void;
  warn(message: string): void;
}

/** A job failed after it had changed something. */
export class UnfinishedError extends KnownError {}

/** Adds to a failure what state it leaves behind. */
export function unfinished(cause: unknown, state: string): unknown {
  return cause instanceof KnownError ? new UnfinishedError(`${cause.message}. ${state}`, { cause }) : cause;
}
