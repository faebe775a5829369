import { TooLargeError } from "../errors.js";
import type { InflationCheck } from "../formats/gzip.js";

/** A request's body, as it comes. */
export interface Incoming {
  /** Undefined if it is not known in advance. */
  readonly length: number | undefined;
  /** The most bytes of it that may be in memory at once. */
  readonly mostHeld: number;
  /** For a body that is gzipped. */
  readonly checkInflated: InflationCheck;
  chunks(): AsyncIterable<Uint8Array>;
}

export function refuseToHold(mostHeld: number, bytes: number, what: string): void {
  if (bytes <= mostHeld) return;
  const limit = `${mostHeld / 2 ** 20} MiB (bodyMiB under [limits])`;
  throw new TooLargeError(`${what} would take more memory than the limit of ${limit}; divide the request`);
}
