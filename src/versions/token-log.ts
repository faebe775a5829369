// Which tokens have been issued and revoked. They are records of the server's own log, and no record holds a token.
import { flatten, Turns } from "../concurrency.js";
import type { Catalog } from "./catalog.js";
import { NO_INSTANCE, SERVER_ID, SHARED_VERSION } from "./keys.js";
import type { Journal } from "./log/journal.js";
import type { Author, Fields, LogRecord } from "./log/records.js";
import { logOf } from "./log/view.js";

/** Part of the stored format. */
const Action = { Issue: "issue-token", Revoke: "revoke-token" } as const;
const PLACE = { instance: NO_INSTANCE, version: SHARED_VERSION };

/** One token, or all that a user has been given so far. */
export type Revocation = { readonly ID: string } | { readonly User: string };

export interface Revocable {
  readonly id: string;
  readonly user: string;
  /** In milliseconds since 1970. */
  readonly issued: number;
}

export class TokenLog {
  private readonly journal: Pick<Journal<unknown>, "snapshot" | "commit">;
  private readonly reading = new Turns();
  private readonly revokedIds = new Set<string>();
  /** When each of these users' tokens were last revoked. */
  private readonly revokedUsers = new Map<string, number>();
  /** The mutation up to which those two follow the log. */
  private followed = 0;

  constructor(catalog: Catalog) {
    this.journal = catalog.journalOf(SERVER_ID)!;
  }

  /** By all that the catalog has seen of the log. */
  async isRevoked({ id, user, issued }: Revocable): Promise<boolean> {
    if (this.followed < this.journal.snapshot.mutationId) await this.reading.take(() => this.follow());
    return this.revokedIds.has(id) || issued <= (this.revokedUsers.get(user) ?? -Infinity);
  }

  noteIssue(description: Fields, author: Author): Promise<void> {
    return this.append(Action.Issue, description, author);
  }

  revoke(revocation: Revocation, author: Author): Promise<void> {
    return this.append(Action.Revoke, revocation, author);
  }

  /** Oldest first. */
  issues(): Promise<LogRecord[]> {
    return flatten(logOf(this.journal.snapshot).records({ ...PLACE, actions: new Set([Action.Issue]) }));
  }

  private append(action: string, fields: Fields, { user, app }: Author): Promise<void> {
    return this.journal.commit((draft) => void draft.log({ ...PLACE, action, user, app, fields }));
  }

  private async follow(): Promise<void> {
    const { snapshot } = this.journal;
    if (snapshot.mutationId <= this.followed) return;
    const query = { ...PLACE, actions: new Set([Action.Revoke]), after: this.followed };
    for (const { fields, time } of await flatten(logOf(snapshot).records(query))) {
      const revocation = fields as Revocation;
      if ("ID" in revocation) this.revokedIds.add(revocation.ID);
      else this.revokedUsers.set(revocation.User, time);
    }
    this.followed = snapshot.mutationId;
  }
}
