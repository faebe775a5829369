import { KnownError } from "../errors.js";
import type { Difference, Progress, VerificationEvent } from "../formats/verification.js";
import { decodeEvents } from "./events.js";
import { BadAnswerError } from "./transport.js";

export type { Difference, MaxLabelReport, Progress, Verdict } from "../formats/verification.js";

export interface VerifyOptions {
  /** The server waits for it. */
  readonly onDifference?: (difference: Difference) => void | Promise<void>;
  readonly onProgress?: (progress: Progress) => void;
  /** Stops the server's work too. */
  readonly signal?: AbortSignal;
}

/** A check or a repair began, and could not go on. What a repair had mended by then stays mended. */
export class UnfinishedError extends KnownError {}

export async function resultOf<Result>(
  chunks: AsyncIterable<Uint8Array>,
  { onDifference, onProgress }: VerifyOptions,
): Promise<Result> {
  for await (const event of decodeEvents<VerificationEvent<Result>>(chunks))
    if ("Result" in event) return event.Result;
    else if ("Error" in event) throw new UnfinishedError(event.Error);
    else if ("Progress" in event) onProgress?.(event.Progress);
    else await onDifference?.(event.Difference);
  throw new BadAnswerError("the answer ended before its result");
}
