// The tokens of an OpenID provider, whose keys are found by discovery.
import { createHash } from "node:crypto";
import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from "jose";
import * as z from "zod";
import { ForbiddenError, quote, UnauthenticatedError, UnavailableError } from "../../errors.js";
import { isJsonObject } from "../../formats/json.js";
import { isSafeUrl } from "../access.js";
import { ROLES, type Grant, type Role } from "./grant.js";
import { refuseToken } from "./signing.js";

export interface OpenIdSettings {
  readonly issuer: string;
  readonly audience: string;
  readonly userClaim: string;
  readonly roleClaim: string;
  /** The values of that claim which give each role. */
  readonly roles: Readonly<Record<Role, readonly string[]>>;
  readonly defaultRole: Role | undefined;
  /** If undefined, every token is for the whole server. */
  readonly reposClaim: string | undefined;
}

const PATIENCE_MS = 5000;
/** In those that are left out, the key that checks a token also makes one. */
const ALGORITHMS = ["EdDSA", "Ed25519", ...["RS", "PS", "ES"].flatMap((kind) => [256, 384, 512].map((n) => kind + n))];
/** By how much the provider's clock may be ahead. Expiry gets no such grace. */
const SKEW_SECONDS = 60;

const discovery = z.object({ issuer: z.string(), jwks_uri: z.string().refine(isSafeUrl) });

export class Provider {
  private keys: Promise<JWTVerifyGetKey> | undefined;

  constructor(readonly settings: OpenIdSettings) {}

  async verify(token: string): Promise<Grant> {
    const { issuer, audience } = this.settings;
    const options = { issuer, audience, algorithms: ALGORITHMS, requiredClaims: ["exp"], clockTolerance: SKEW_SECONDS };
    const { payload } = await jwtVerify(token, this.keyFor, options).catch(refuseToken);
    // A signature can be respelled and still hold, so it has no part in the id.
    const id = createHash("sha256").update(token.split(".", 2).join(".")).digest("hex").slice(0, 16);
    return { id, ...this.bearerOf(payload), issued: 1000 * (payload.iat ?? 0), expires: 1000 * (payload.exp ?? 0) };
  }

  private bearerOf(payload: JWTPayload): Pick<Grant, "user" | "role" | "repos"> {
    const { userClaim, roleClaim, roles, defaultRole, reposClaim } = this.settings;
    const user = claimIn(payload, userClaim);
    if (typeof user !== "string" || user === "")
      throw new UnauthenticatedError(`the token has no claim ${quote(userClaim)} that names its user`);
    if (userClaim === "email" && [false, "false"].includes(payload.email_verified as boolean | string))
      throw new UnauthenticatedError("the provider has not verified the token's email address");
    const held = wordsOf(claimIn(payload, roleClaim));
    const role = ROLES.findLast((each) => each === defaultRole || roles[each].some((value) => held.includes(value)));
    if (!role) throw new ForbiddenError(`the claim ${quote(roleClaim)} of ${quote(user)} gives no role on this server`);
    const repos = reposClaim === undefined ? ["*"] : wordsOf(claimIn(payload, reposClaim));
    return { user, role, repos: repos.includes("*") ? undefined : repos };
  }

  /** A provider that cannot be reached is tried again by the next request. */
  private readonly keyFor: JWTVerifyGetKey = async (header, token) => {
    const keys = await (this.keys ??= this.discover()).catch((cause: unknown) => {
      this.keys = undefined;
      throw this.unavailable(cause);
    });
    try {
      return await keys(header, token);
    } catch (cause) {
      const isTokens = cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys;
      throw isTokens ? cause : this.unavailable(cause);
    }
  };

  private async discover(): Promise<JWTVerifyGetKey> {
    const { issuer } = this.settings;
    const url = `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`;
    const answer = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS), redirect: "error" });
    if (!answer.ok) throw new Error(`${url} answered ${answer.status}`);
    const found = discovery.parse(await answer.json());
    if (found.issuer !== issuer) throw new Error(`${url} is for the issuer ${quote(found.issuer)}`);
    return createRemoteJWKSet(new URL(found.jwks_uri), { timeoutDuration: PATIENCE_MS });
  }

  private unavailable(cause: unknown): UnavailableError {
    return new UnavailableError(`cannot get the keys of ${this.settings.issuer}; the server's log says why`, { cause });
  }
}

/** A name with dots is also looked for as a path, as in Keycloak's `realm_access.roles`. */
function claimIn(payload: JWTPayload, name: string): unknown {
  return (
    payload[name] ?? name.split(".").reduce<unknown>((at, part) => (isJsonObject(at) ? at[part] : undefined), payload)
  );
}

/** A claim lists its values, or has them in one text with spaces between, as `scope` does. */
function wordsOf(claim: unknown): string[] {
  if (typeof claim === "string") return claim.split(" ").filter(Boolean);
  return Array.isArray(claim) ? claim.filter((value): value is string => typeof value === "string") : [];
}
