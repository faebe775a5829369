type Source<T> = Iterable<T> | AsyncIterable<T>;

/** Maps `items` in order, with up to `width` of them under way. It starts no more once its consumer stops. */
export async function* mapAhead<T, R>(
  items: Source<T>,
  width: number,
  work: (item: T) => Promise<R>,
): AsyncGenerator<R> {
  const underWay: Promise<R>[] = [];
  for await (const item of items) {
    const result = work(item);
    result.catch(() => undefined); // It is reported in its turn, unless an earlier failure ends the stream.
    underWay.push(result);
    if (underWay.length >= width) yield* underWay.splice(0, 1);
  }
  yield* underWay;
}

/** As `mapAhead`, for work that gives nothing. */
export async function forEachAhead<T>(
  items: Source<T>,
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  for (const working = mapAhead(items, width, work); !(await working.next()).done;);
}

export async function* batchesOf<T>(items: Source<T>, size: number): AsyncGenerator<T[]> {
  let batch: T[] = [];
  for await (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

export async function flatten<T>(batches: Source<readonly T[]>): Promise<T[]> {
  const all: T[] = [];
  for await (const batch of batches) for (const item of batch) all.push(item);
  return all;
}

/** Lets its callers work one at a time, in the order of their arrival. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(work: () => Promise<T>): Promise<T> {
    const result = this.last.then(work);
    this.last = result.catch(() => undefined);
    return result;
  }
}

/** Callers that wait together share a run of the work, but never one that began before they asked. */
export class Rounds {
  private readonly turns = new Turns();
  private next: Promise<void> | undefined;

  constructor(private readonly work: () => Promise<void>) {}

  join(): Promise<void> {
    return (this.next ??= this.turns.take(() => {
      this.next = undefined;
      return this.work();
    }));
  }
}

/** Work that no request waits for. A failure is reported, and whoever scheduled the work makes it safe to skip. */
export class Background {
  private readonly timers = new Set<NodeJS.Timeout>();
  private readonly turns = new Turns();
  private stopping = false;

  constructor(private readonly report: (task: string, error: unknown) => void) {}

  schedule(task: string, delayMs: number, work: () => Promise<void>): void {
    if (this.stopping) return;
    const timer = setTimeout(() => {
      this.timers.delete(timer);
      this.turns
        .take(() => (this.stopping ? Promise.resolve() : work()))
        .catch((error: unknown) => this.report(task, error));
    }, delayMs);
    this.timers.add(timer);
  }

  /** For long work, which lets other work and a stop come between its steps. */
  scheduleSteps(task: string, steps: AsyncIterable<void>): void {
    const iterator = steps[Symbol.asyncIterator]();
    const step = async (): Promise<void> => {
      if (!(await iterator.next()).done) this.schedule(task, 0, step);
    };
    this.schedule(task, 0, step);
  }

  /** Drops what has not begun, and waits for what has. */
  async stop(): Promise<void> {
    this.stopping = true;
    for (const timer of this.timers) clearTimeout(timer);
    await this.turns.take(() => Promise.resolve());
  }
}

/** Lends parts of a capacity, in the order of asking. */
export class Semaphore {
  private free: number;
  private readonly waiting = new Set<{ readonly amount: number; grant(): void }>();

  constructor(readonly capacity: number) {
    this.free = capacity;
  }

  /** If the signal ends the wait, it fails with its reason and has taken nothing. */
  take(amount: number, signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const abandon = (): void => {
        this.waiting.delete(waiter);
        this.give(0);
        reject(signal.reason as Error);
      };
      const grant = (): void => {
        signal.removeEventListener("abort", abandon);
        resolve();
      };
      const waiter = { amount, grant };
      signal.addEventListener("abort", abandon);
      this.waiting.add(waiter);
      this.give(0);
    });
  }

  give(amount: number): void {
    this.free += amount;
    for (const waiter of this.waiting) {
      if (waiter.amount > this.free) return;
      this.free -= waiter.amount;
      this.waiting.delete(waiter);
      waiter.grant();
    }
  }
}
