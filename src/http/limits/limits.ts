// The limits that an operator can set, under [limits]. docs/limits.md explains each.
import { InvalidInputError, TooLargeError, UnavailableError, type KnownError } from "../../errors.js";

/** What each counts, and the kind of refusal that comes past it. */
const MEANINGS = {
  bodyMiB: ["MiB in a body that is read whole", TooLargeError],
  listMiB: ["MiB in a list", TooLargeError],
  uploadMiB: ["MiB in an upload", TooLargeError],
  inflatedMiB: ["MiB in a body once it is decompressed", TooLargeError],
  voxels: ["voxels in one request", InvalidInputError],
  labels: ["labels or points in one list", InvalidInputError],
  indices: ["indices in one request", InvalidInputError],
  jsonDepth: ["nested levels in the JSON", InvalidInputError],
  waitingRequests: ["heavy requests that wait for their turn", UnavailableError],
  streams: ["open streams of events", UnavailableError],
} as const;

export type RefusingLimit = keyof typeof MEANINGS;

export type Limits = Readonly<
  Record<RefusingLimit | "urlKiB" | "heavyRequests" | "heavyMiB" | "idleSeconds" | "diskReserveMiB", number>
>;

export function limitPassed(limits: Limits, name: RefusingLimit, amount?: number): KnownError {
  const [what, Kind] = MEANINGS[name];
  const format = (value: number): string => Math.ceil(value).toLocaleString("en-US");
  const found = amount === undefined ? "" : ` ${format(amount)}, and`;
  return new Kind(`too many ${what}:${found} the limit is ${format(limits[name])} (${name} under [limits])`);
}

export function refusePast(limits: Limits, name: RefusingLimit, amount: number): void {
  if (amount > limits[name]) throw limitPassed(limits, name, amount);
}
