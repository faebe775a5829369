// Makes and checks tokens. This and jose are loaded only by a server that has [auth].
import { decodeJwt } from "jose";
import { LRUCache } from "lru-cache";
import { UnauthenticatedError } from "../../errors.js";
import type { Catalog } from "../../versions/catalog.js";
import type { Author } from "../../versions/log/records.js";
import type { Past } from "../../versions/past.js";
import { openReleases, type Release } from "../../versions/releases.js";
import { TokenLog } from "../../versions/token-log.js";
import { describeGrant, type Grant, type Role } from "./grant.js";
import { Provider, type OpenIdSettings } from "./openid.js";
import { EXPIRED, newGrant, refuseToken, signGrant, verifyOwn } from "./signing.js";

export interface AuthSettings {
  /** It is read only by a server, and not by the commands that take its configuration for the stores. */
  readonly readSecret: () => string;
  readonly openId: OpenIdSettings | undefined;
  readonly publicVersions: readonly string[];
}

export interface TokenRequest {
  readonly user: string;
  readonly role: Role;
  /** Its root. */
  readonly repo?: string;
  readonly expires?: string;
}

/** In characters of tokens. They are checked again after a while, since a provider can withdraw a key. */
const VERIFIED = { maxSize: 4 * 2 ** 20, ttl: 5 * 60_000 };

export class Authority {
  readonly log: TokenLog;
  readonly releases: readonly Release[];
  private readonly provider: Provider | undefined;
  private readonly verified = new LRUCache<string, Grant>({ ...VERIFIED, sizeCalculation: (_, token) => token.length });
  readonly #secret: string;

  constructor({ readSecret, openId, publicVersions }: AuthSettings, catalog: Catalog, past: Past) {
    this.#secret = readSecret();
    this.log = new TokenLog(catalog);
    this.releases = openReleases(catalog, past, publicVersions);
    this.provider = openId && new Provider(openId);
  }

  /** What a sound token says. Whether that still holds is for `confirm`. */
  async read(token: string): Promise<Grant> {
    const known = this.verified.get(token);
    if (known) return known;
    const { provider } = this;
    const isProviders = provider && issuerOf(token) === provider.settings.issuer;
    const grant = await (isProviders ? provider.verify(token) : verifyOwn(token, this.#secret));
    // A header is a slice of a larger text, which a key would keep alive.
    this.verified.set(Buffer.from(token).toString(), grant);
    return grant;
  }

  async confirm(grant: Grant): Promise<void> {
    if (Date.now() >= (grant.expires ?? Infinity)) throw new UnauthenticatedError(EXPIRED);
    if (await this.log.isRevoked(grant)) throw new UnauthenticatedError("the token has been revoked");
  }

  async issue({ user, role, repo, expires }: TokenRequest, author: Author): Promise<{ token: string; grant: Grant }> {
    const grant = newGrant(user, role, repo, expires);
    await this.log.noteIssue(describeGrant(grant), author);
    return { token: await this.sign(grant), grant };
  }

  sign(grant: Grant): Promise<string> {
    return signGrant(grant, this.#secret);
  }
}

function issuerOf(token: string): string | undefined {
  try {
    return decodeJwt(token).iss;
  } catch (error) {
    return refuseToken(error);
  }
}
