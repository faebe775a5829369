// A duty that one server at a time should do. It rests on timeouts, so the duty must be safe if two overlap for a moment.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { sameValue, type Key, type OrderedStore } from "../storage/ordered-store.js";
import { repoPrefix, SERVER_ID, Space, utf8 } from "./keys.js";

export interface LeaseOptions {
  /** False for a server that must not have the duty. */
  readonly applies: boolean;
  /** Another server takes over when it has seen no renewal for this long, by its own clock. */
  readonly termMs: number;
}

const RENEWALS_IN_TERM = 8;

export class Lease {
  private readonly key: Key;
  private readonly holder = randomUUID();
  private readonly stopping = new AbortController();
  private readonly running: Promise<void> | undefined;
  private renewals = 0;
  /** When the last renewal that succeeded was begun. */
  private renewed = -Infinity;
  private seen: { readonly row: Buffer | undefined; readonly since: number } | undefined;

  /** It applies at once. On a store that no other server can use, it need not ask. */
  constructor(
    private readonly store: OrderedStore,
    duty: string,
    private readonly options: LeaseOptions,
  ) {
    this.key = repoPrefix(Space.Lease, SERVER_ID) + utf8(duty);
    this.running = store.shared && options.applies ? this.run() : undefined;
  }

  /** It turns false well before another server can take over. */
  get held(): boolean {
    const { applies, termMs } = this.options;
    return this.store.shared ? performance.now() < this.renewed + 0.75 * termMs : applies;
  }

  /** Lets another server take over at once. */
  async close(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    // A store that is down, or a race that is lost, only lets the term run on.
    const ignore = (): void => undefined;
    while (!signal.aborted) {
      await this.renewOrTake().catch(ignore);
      await sleep(this.options.termMs / RENEWALS_IN_TERM, undefined, { signal }).catch(ignore);
    }
    if (this.held) await this.giveUp().catch(ignore);
  }

  private async renewOrTake(): Promise<void> {
    const row = await this.store.get(this.key);
    const now = performance.now();
    if (!this.seen || !sameValue(this.seen.row, row)) this.seen = { row, since: now };
    if (row && !this.isOwn(row) && now < this.seen.since + this.options.termMs) return;
    await this.replace(row, Buffer.from(`${this.holder} ${++this.renewals}`));
    this.renewed = now;
  }

  private async giveUp(): Promise<void> {
    this.renewed = -Infinity;
    const row = await this.store.get(this.key);
    if (row && this.isOwn(row)) await this.replace(row, undefined);
  }

  private isOwn(row: Buffer): boolean {
    return row.toString().startsWith(this.holder);
  }

  private replace(old: Buffer | undefined, row: Buffer | undefined): Promise<void> {
    return this.store.write(new Map([[this.key, row]]), { key: this.key, value: old });
  }
}
