import * as z from "zod";
import { InvalidInputError, NotFoundError, quote } from "../../errors.js";
import type { Revocation } from "../../versions/token-log.js";
import { DEFAULT_LIFE, describeGrant, parseExpiry, ROLES } from "../auth/grant.js";
import { segmentsOf, type Pass } from "../auth/pass.js";
import { tokenNeeded } from "../auth/scope.js";
import type { Call } from "../call.js";
import { json, type Reply } from "../reply.js";
import type { Api } from "../route.js";
import { fields } from "../schemas.js";

const optional = z.string().optional();
const tokenBody = fields({ user: z.string(), role: z.enum(ROLES), repo: optional, expires: optional });
const revokeBody = fields({ id: optional, token: optional, user: optional });
const linkBody = fields({
  path: z.string().regex(/^\/(precomputed|sisf)\/[^/?#][^?#]{0,500}$/, "expected one like /precomputed/UUID"),
  expires: optional,
});

const EXPIRY = "30m, 12h, 90d, a date or a time";

function passOf({ pass }: Call): Pass {
  if (!pass) throw new InvalidInputError("this server has no [auth] in its configuration, and so has no tokens");
  return pass;
}

async function createToken(call: Call): Promise<Reply> {
  const [{ authority }, { repo, ...request }] = [passOf(call), await call.body.json(tokenBody)];
  const root = repo === undefined ? undefined : (await call.scope.find(repo)).repo.registration.root;
  const { token, grant } = await authority.issue({ ...request, repo: root }, call.caller);
  return json({ Token: token, ...describeGrant(grant) });
}

async function listTokens(call: Call): Promise<Reply> {
  const { log } = passOf(call).authority;
  const listed = (await log.issues()).map(async ({ fields: token, user: IssuedBy }) => {
    const [id, user, issued] = [token.ID, token.User, token.Issued].map(String);
    return { ...token, IssuedBy, Revoked: await log.isRevoked({ id, user, issued: Date.parse(issued) }) };
  });
  return json(await Promise.all(listed));
}

async function revocationIn(call: Call): Promise<Revocation> {
  const [{ authority }, { id, token, user }] = [passOf(call), await call.body.json(revokeBody)];
  if ([id, token, user].filter(Boolean).length !== 1)
    throw new InvalidInputError('name what to revoke with one of "id", "token" and "user"');
  if (user) return { User: user };
  if (token)
    return authority.read(token).then(
      (grant) => ({ ID: grant.id }),
      (cause: unknown) => {
        // A 401 would say that the caller's own token is at fault.
        throw new InvalidInputError(`cannot revoke that token: ${(cause as Error).message}`, { cause });
      },
    );
  // A mistyped id must not pass for a revocation.
  if (id && (await authority.log.issues()).some(({ fields: { ID } }) => ID === id)) return { ID: id };
  throw new NotFoundError("this server has issued no token of that id; give the token itself, or its user");
}

async function createLink(call: Call): Promise<Reply> {
  const [{ authority, grant }, { path, expires = DEFAULT_LIFE.link }] = [passOf(call), await call.body.json(linkBody)];
  if (!grant) throw tokenNeeded();
  const wanted = parseExpiry(expires);
  if (wanted === undefined) throw new InvalidInputError(`a link has to expire: give ${EXPIRY}`);
  let folder: string[];
  try {
    folder = segmentsOf(path.replace(/\/$/, ""));
  } catch (cause) {
    throw new InvalidInputError(`the path ${quote(path)} has a % that is not part of an escape of UTF-8`, { cause });
  }
  const link = { ...grant, role: "read", folder, expires: Math.min(wanted, grant.expires ?? Infinity) } as const;
  return json({ Path: `/link/${await authority.sign(link)}${path}`, Expires: describeGrant(link).Expires });
}

export const accessApi: Api = {
  name: "access",
  summary: 'Tokens and links, for a server that has [auth]. A token is sent as "Authorization: Bearer TOKEN".',
  prefix: "/api/auth",
  endpoints: [
    {
      method: "GET",
      path: "/self",
      summary:
        'Answers {"Required", "Public"}: whether the server needs tokens, and whether it has public versions. ' +
        'For a request with a token, "Bearer" has its "ID", "User", "Role", "Repos", "Issued" and "Expires".',
      audience: "anyone",
      handle: ({ pass }) =>
        json({
          Required: pass !== undefined,
          Public: Boolean(pass?.authority.releases.length),
          Bearer: pass?.grant && describeGrant(pass.grant),
        }),
    },
    {
      method: "POST",
      path: "/tokens",
      summary: 'Makes a token, and answers with it as "Token", beside what it grants. It is not shown again.',
      body: `{"user", "role": read, write or admin}, and optionally "repo": UUID and "expires": ${EXPIRY}, or never. That is ${DEFAULT_LIFE.token} by default.`,
      admin: true,
      handle: createToken,
    },
    {
      method: "GET",
      path: "/tokens",
      summary: 'What each token that the server has made grants, with "IssuedBy" and "Revoked", oldest first.',
      admin: true,
      handle: listTokens,
    },
    {
      method: "POST",
      path: "/revoke",
      summary: "Revokes one token, or all that a user has been given so far, with the links that they made.",
      body: 'One of {"id"}, {"token"} and {"user"}.',
      admin: true,
      async handle(call) {
        const revocation = await revocationIn(call);
        await passOf(call).authority.log.revoke(revocation, call.caller);
        return json(revocation);
      },
    },
    {
      method: "POST",
      path: "/links",
      summary:
        'Answers {"Path", "Expires"}. With no header, that path reads what the caller may read under the one given. ' +
        "It lasts no longer than the caller's token.",
      body: `{"path": "/precomputed/UUID"}, or one under /sisf, and optionally "expires": ${EXPIRY}. That is ${DEFAULT_LIFE.link} by default.`,
      reads: true,
      audience: "users",
      handle: createLink,
    },
  ],
};
