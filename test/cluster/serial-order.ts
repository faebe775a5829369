// Holds what concurrent clients saw against the one order in the log.
import { expect } from "vitest";

/** A record of the log, as GET events gives it. Each write has a user of its own. */
export interface Event {
  Action: string;
  MutationID: number;
  User: string;
  [field: string]: unknown;
}

interface Span {
  readonly what: string;
  readonly began: number;
  /** Infinity if no answer came. */
  readonly ended: number;
}

export interface Write extends Span {
  readonly user: string;
  readonly outcome: "acknowledged" | "refused" | "unknown";
  /** How many records it makes. */
  readonly records: number;
  /** What the last of them must hold, by the request and its answer. */
  readonly fields: object;
}

export interface Read<State> extends Span {
  fits(state: State): boolean;
}

/** Gives the log's commits. Each is one write, whole and once, and none that was acknowledged is missing. */
export function commitsOf(log: readonly Event[], writes: readonly Write[]): { write: Write; records: Event[] }[] {
  const left = new Map(writes.map((write) => [write.user, write]));
  const commits = [];
  for (let at = 0; at < log.length;) {
    const write = left.get(log[at].User);
    if (!write) throw new Error(`no write is left to account for ${JSON.stringify(log[at])}`);
    left.delete(write.user);
    const records = log.slice(at, (at += write.records));
    expect(write.outcome, `${write.what} is in the log`).not.toBe("refused");
    expect(
      records.map(({ User }) => User),
      write.what,
    ).toEqual(Array(write.records).fill(write.user));
    expect(records.at(-1), write.what).toMatchObject(write.fields);
    commits.push({ write, records });
  }
  expect(
    [...left.values()].filter(({ outcome }) => outcome === "acknowledged"),
    "missing from the log",
  ).toEqual([]);
  expect(
    log.filter(({ MutationID }, at) => at > 0 && MutationID <= log[at - 1].MutationID),
    "ids",
  ).toEqual([]);
  return commits;
}

/**
 * `states[n]` is the state after n of the writes. Each request must have its place after every request that had ended when it
 * began. A read takes the first place that fits, which leaves the most room for those that follow it.
 */
export function expectOneOrder<State>(
  writes: readonly Write[],
  states: readonly State[],
  reads: readonly Read<State>[],
): void {
  const places = new Map<Span, number>(writes.map((write, at) => [write, at + 1]));
  const requests = [...writes, ...reads].sort((a, b) => a.began - b.began);
  const ending = requests.filter(({ ended }) => ended < Infinity).sort((a, b) => b.ended - a.ended);
  let passed = { place: 0, what: "the start" };
  for (const request of requests) {
    while ((ending.at(-1)?.ended ?? Infinity) < request.began) {
      const earlier = ending.pop()!;
      const place = places.get(earlier)!;
      if (place > passed.place) passed = { place, what: earlier.what };
    }
    if ("fits" in request) {
      let place = passed.place;
      while (place < states.length && !request.fits(states[place])) place++;
      if (place === states.length) throw new Error(`${request.what} fits no state since ${passed.what}`);
      places.set(request, place);
    } else if (places.get(request)! <= passed.place)
      throw new Error(`${request.what} began after the end of ${passed.what}, which had seen it or a later write`);
  }
}
