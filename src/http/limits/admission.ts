// Heavy requests take turns, so that overload makes them wait and does not grow memory.
import type { ServerResponse } from "node:http";
import { Semaphore } from "../../concurrency.js";
import { UnavailableError } from "../../errors.js";
import { limitPassed, type Limits } from "./limits.js";

const MiB = 2 ** 20;

/** The heavy requests of one direction. */
export class Lane {
  underWay = 0;
  waiting = 0;
  private readonly places: Semaphore;
  private readonly memory: Semaphore;

  constructor(private readonly limits: Limits) {
    this.places = new Semaphore(limits.heavyRequests);
    this.memory = new Semaphore(limits.heavyMiB * MiB);
  }

  /** `bytes` is what the request may hold at once. Gives the function that ends its turn. */
  async enter(bytes: number, response: ServerResponse): Promise<() => void> {
    const { limits, memory, places } = this;
    if (this.waiting >= limits.waitingRequests) throw limitPassed(limits, "waitingRequests");
    // Those too small to matter, even in every place, do not queue behind a large one that waits for memory.
    const weight = bytes <= memory.capacity / (4 * places.capacity) ? 0 : Math.min(bytes, memory.capacity);
    const patience = this.patienceOf(response);
    let held = 0;
    this.waiting++;
    try {
      if (weight > 0) await memory.take(weight, patience.signal);
      held = weight;
      await places.take(1, patience.signal);
    } catch (error) {
      memory.give(held);
      throw error;
    } finally {
      this.waiting--;
      patience.end();
    }
    this.underWay++;
    return () => {
      this.underWay--;
      memory.give(weight);
      places.give(1);
    };
  }

  /** A wait ends with an answer well before its connection would count as idle. */
  private patienceOf(response: ServerResponse): { signal: AbortSignal; end(): void } {
    const [waiting, seconds] = [new AbortController(), this.limits.idleSeconds / 2];
    const giveUp = (reason: string): void => waiting.abort(new UnavailableError(reason));
    const left = (): void => giveUp("the client has left");
    const busy = `the server is busy: no turn came in ${seconds} s (heavyRequests and heavyMiB under [limits])`;
    const timer = setTimeout(giveUp, 1000 * seconds, busy);
    if (response.destroyed) left();
    response.once("close", left);
    const end = (): void => {
      clearTimeout(timer);
      response.off("close", left);
    };
    return { signal: waiting.signal, end };
  }
}

/** Reads and writes have a lane each, so an ingest does not stop viewers, and a copy cannot wait for itself. */
export class Admission {
  readonly reads: Lane;
  readonly writes: Lane;
  streams = 0;

  constructor(readonly limits: Limits) {
    [this.reads, this.writes] = [new Lane(limits), new Lane(limits)];
  }

  /** Counts a stream that may never end, until its response closes. */
  openStream(response: ServerResponse): void {
    if (this.streams >= this.limits.streams) throw limitPassed(this.limits, "streams");
    if (response.destroyed) return;
    this.streams++;
    response.once("close", () => this.streams--);
  }
}

/** One request's turn. */
export class Ticket {
  private leave: (() => void) | undefined;
  private entering: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly admission: Admission,
    private readonly response: ServerResponse,
  ) {}

  /** Waits for a turn. A request takes only one, because two that each held one could wait for each other. */
  take(bytes: number): Promise<void> {
    const { admission, response } = this;
    const lane = response.req.method === "POST" ? admission.writes : admission.reads;
    return (this.entering ??= lane.enter(bytes, response).then((leave) => {
      if (this.ended) leave();
      else this.leave = leave;
    }));
  }

  end(): void {
    this.ended = true;
    this.leave?.();
  }
}
