// The login and the query of a URL may be secret. They are kept here, apart from the addresses that messages and records show.
import { InvalidInputError } from "../../errors.js";

export interface UrlSecret {
  /** `user:password`, or empty. */
  readonly login: string;
  /** With its `?`, or empty. */
  readonly query: string;
}

/** By the URL that each came with. A thread that opens such a URL needs a copy. */
export const urlSecrets = new Map<string, UrlSecret>();

/** The URL without its login, query and fragment. */
export function keepSecretsOf(address: string): string {
  if (!URL.canParse(address)) throw new InvalidInputError("an http:// or https:// address is not a URL");
  const { origin, pathname, username, password, search: query } = new URL(address);
  const [open, login] = [origin + pathname.replace(/\/+$/, ""), username || password ? `${username}:${password}` : ""];
  if (query && query !== (urlSecrets.get(open)?.query || query))
    throw new InvalidInputError(
      `two addresses differ only after the "?" of ${JSON.stringify(open)}; download one first`,
    );
  if (login || query) urlSecrets.set(open, { login, query });
  return open;
}

/** A secret also serves for what lies in or beside its URL. The nearest wins. */
export function secretFor(address: string): UrlSecret | undefined {
  let [best, nearness]: [UrlSecret | undefined, number] = [undefined, 0];
  for (const [given, secret] of urlSecrets) {
    let shared = 0;
    while (shared < given.length && given[shared] === address[shared]) shared++;
    if (shared > nearness && address.startsWith(new URL(".", given).href)) [best, nearness] = [secret, shared];
  }
  return urlSecrets.get(address) ?? best;
}
