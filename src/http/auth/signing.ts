// The server's own tokens: JWTs that are signed with its secret.
import { randomBytes } from "node:crypto";
import { errors, jwtVerify, SignJWT } from "jose";
import * as z from "zod";
import { InvalidInputError, quote, UnauthenticatedError } from "../../errors.js";
import { DEFAULT_LIFE, parseExpiry, ROLES, type Grant, type Role } from "./grant.js";

export const OWN_ISSUER = "labelvault";
const ALGORITHM = "HS256";
const MAX_NAME_LENGTH = 200;

const claims = z.object({
  jti: z.string(),
  sub: z.string().min(1),
  role: z.enum(ROLES),
  repos: z.array(z.string()).optional(),
  iat: z.number(),
  exp: z.number().optional(),
  folder: z.array(z.string()).optional(),
});

export function newGrant(user: string, role: Role, repo?: string, expires = DEFAULT_LIFE.token): Grant {
  if (user === "" || user.length > MAX_NAME_LENGTH || /\p{Cc}/u.test(user))
    throw new InvalidInputError(`a user's name is a line of 1 to ${MAX_NAME_LENGTH} characters, unlike ${quote(user)}`);
  const repos = repo === undefined ? undefined : [repo];
  return { id: randomBytes(8).toString("hex"), user, role, repos, issued: Date.now(), expires: parseExpiry(expires) };
}

export function signGrant({ id, user, role, repos, issued, expires, folder }: Grant, secret: string): Promise<string> {
  // Times keep their milliseconds, so that a token made just after its user's revocation is not caught by that.
  return new SignJWT({ role, repos, folder, iat: issued / 1000, exp: expires && expires / 1000 })
    .setProtectedHeader({ alg: ALGORITHM })
    .setIssuer(OWN_ISSUER)
    .setSubject(user)
    .setJti(id)
    .sign(Buffer.from(secret));
}

export async function verifyOwn(token: string, secret: string): Promise<Grant> {
  const options = { algorithms: [ALGORITHM], issuer: OWN_ISSUER };
  const { payload } = await jwtVerify(token, Buffer.from(secret), options).catch(refuseToken);
  const { data } = claims.safeParse(payload);
  if (!data) throw new UnauthenticatedError("the token needs the claims sub, role, jti and iat");
  const { jti: id, sub: user, role, repos, iat, exp, folder } = data;
  return { id, user, role, repos, folder, issued: Math.round(1000 * iat), expires: exp && Math.round(1000 * exp) };
}

export const EXPIRED = "the token has expired";

/** Turns what jose has against a token into a refusal that repeats nothing of it. */
export function refuseToken(error: unknown): never {
  if (error instanceof errors.JWTExpired) throw new UnauthenticatedError(EXPIRED);
  if (error instanceof errors.JWTClaimValidationFailed)
    throw new UnauthenticatedError(`the token's claim ${quote(error.claim)} is missing, or not what this server takes`);
  if (error instanceof errors.JOSEError) throw new UnauthenticatedError("the token is not one of this server's");
  throw error;
}
