import { InvalidInputError, quote } from "../../errors.js";
import type { Revocable } from "../../versions/token-log.js";

/** Each may do all that those before it may. */
export const ROLES = ["read", "write", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** What a token says of its bearer. A link has the id and the time of issue of the token that made it, and falls with that. */
export interface Grant extends Revocable {
  readonly role: Role;
  /** The roots of its repos. Undefined for the whole server. */
  readonly repos?: readonly string[];
  /** In milliseconds since 1970. Undefined for never. */
  readonly expires?: number;
  /** For a link, the segments that each of its paths must begin with. */
  readonly folder?: readonly string[];
}

export const DEFAULT_LIFE = { token: "90d", link: "1d" };

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Takes a span from now such as `12h`, a date or a time in ISO 8601, or `never`. */
export function parseExpiry(text: string): number | undefined {
  if (text === "never") return undefined;
  const span = /^(\d{1,6})([smhd])$/.exec(text);
  const isTime = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text);
  const time = span ? Date.now() + Number(span[1]) * UNIT_MS[span[2]] : isTime ? Date.parse(text) : NaN;
  if (Number.isNaN(time))
    throw new InvalidInputError(`an expiry is like 30m, 12h, 90d, 2030-06-30 or never, not ${quote(text)}`);
  if (time <= Date.now() && !Number(span?.[1])) throw new InvalidInputError(`the expiry ${text} is not in the future`);
  return time;
}

/** A grant as the API shows it. */
export type GrantInfo = Readonly<{
  ID: string;
  User: string;
  Role: Role;
  Repos: readonly string[] | null;
  Issued: string | null;
  Expires: string | null;
}>;

export function describeGrant({ id, user, role, repos, issued, expires }: Grant): GrantInfo {
  const [Issued, Expires] = [issued, expires].map((time) => (time ? new Date(time).toISOString() : null));
  return { ID: id, User: user, Role: role, Repos: repos ?? null, Issued, Expires };
}
