import { createHash } from "node:crypto";
import { editSafely, type Safeguards } from "../../../datatypes/labelmap/edit/safeguards.js";
import type { Volume } from "../../../datatypes/labelmap/volume.js";
import type { Call } from "../../call.js";

export const GUARDED = {
  ifmutid: "Refuses the edit with 409 if a body that it touches has changed after this mutation.",
};

export function ifmutidIn({ query }: Call): number | undefined {
  return query.integer("ifmutid", 0, Number.MAX_SAFE_INTEGER);
}

/** Runs an edit under `?ifmutid=` and the Idempotency-Key header. Any body has been read by now. */
export function safely<T>(
  volume: Volume,
  call: Call,
  bodies: Safeguards["bodies"],
  run: (volume: Volume) => Promise<T>,
): Promise<T> {
  const key = call.header("Idempotency-Key");
  const retry = key
    ? { key, request: createHash("sha256").update(call.spelling()).update(call.body.received).digest("hex") }
    : undefined;
  return editSafely(volume, { bodies, unchangedAfter: ifmutidIn(call), retry }, run);
}
