import { PreconditionFailedError, type Key, type OrderedStore } from "../../storage/ordered-store.js";
import { repoPrefix, Space, utf8 } from "../../versions/keys.js";
import { logOf } from "../../versions/log/view.js";
import type { Repo } from "../../versions/repo.js";
import { pageAfter } from "../follow.js";
import type { Appender } from "./appender.js";
import type { Publication, Topics } from "./topics.js";

/** Each save is a sync that edits would wait behind. A cursor that is behind costs only a second look at a few messages. */
const SAVE_EVERY_MS = 2000;

/** One repo's log on its way to its topics. */
export class Feed {
  /** Kept through a failure, because exactly the same must be sent again. */
  private pending: { readonly publications: Publication[]; readonly last: number } | undefined;
  private saved: { readonly cursor: number; readonly at: number };

  private constructor(
    readonly repo: Repo,
    private readonly topics: Topics,
    private readonly store: OrderedStore,
    private readonly key: Key,
    /** Every message up to this mutation is on its topic. */
    private cursor: number,
  ) {
    this.saved = { cursor, at: performance.now() };
  }

  /** Each prefix has a cursor of its own, so a new one gets the whole log. */
  static async open(repo: Repo, topics: Topics, store: OrderedStore, prefix: string): Promise<Feed> {
    const key = repoPrefix(Space.Cursor, repo.id) + utf8(`kafka:${prefix}`);
    const row = await store.get(key);
    return new Feed(
      repo,
      topics,
      store,
      key,
      row ? Number(row.toString()) : await logOf(repo.snapshot).lastMutationAt(-Infinity),
    );
  }

  /** The mutations that have yet to be published. */
  get lag(): number {
    return Math.max(this.repo.snapshot.mutationId - this.cursor, 0);
  }

  /** Publishes one page. */
  async step(appender: Appender): Promise<void> {
    if (!this.pending) {
      const { changes, last } = await pageAfter(this.repo, this.cursor);
      this.pending = { publications: await this.topics.publicationsOf(changes), last };
    }
    await appender.append(this.pending.publications);
    this.cursor = this.pending.last;
    this.pending = undefined;
  }

  async save({ now = false } = {}): Promise<void> {
    const { cursor, saved } = this;
    if (cursor === saved.cursor || this.repo.journal.isClosed || (!now && performance.now() < saved.at + SAVE_EVERY_MS))
      return;
    // A server that was paused here must not take back what its successor has stored.
    const { store, key } = this;
    const row = await store.get(key);
    try {
      if (!row || Number(row.toString()) < cursor)
        await store.write(new Map([[key, Buffer.from(String(cursor))]]), { key, value: row });
      this.saved = { cursor, at: performance.now() };
    } catch (error) {
      if (!(error instanceof PreconditionFailedError)) throw error;
    }
  }
}
