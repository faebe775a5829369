// What one request may do on a server that has [auth]. See docs/access.md.
import { ForbiddenError, quote, UnauthenticatedError } from "../../errors.js";
import { isReleased } from "../../versions/releases.js";
import type { NamedVersion } from "../../versions/repo.js";
import type { Reply } from "../reply.js";
import type { Endpoint } from "../route.js";
import type { RouteName } from "../monitoring/route-timings.js";
import type { Services } from "../services.js";
import type { Authority } from "./authority.js";
import { ROLES, type Grant, type Role } from "./grant.js";
import { servesPublicVersions } from "./public-routes.js";
import { NarrowScope, tokenNeeded, type Scope } from "./scope.js";

export interface Credentials {
  /** The header, or empty. */
  readonly authorization: string;
  /** The token that the path began with. */
  readonly link: string | undefined;
  readonly method: string;
  /** Without that token. */
  readonly path: string;
}

export function segmentsOf(path: string): string[] {
  return path.split("/").slice(1).map(decodeURIComponent);
}

/** A URL is kept in many places, so only a link's token is taken in one. And a link is good for its own URLs alone. */
async function grantIn(authority: Authority, credentials: Credentials): Promise<Grant | undefined> {
  const { authorization, link, method, path } = credentials;
  const token = link ?? /^Bearer +(\S+)$/i.exec(authorization)?.[1];
  if (token === undefined) return undefined;
  const grant = await authority.read(token);
  if ((link === undefined) !== (grant.folder === undefined))
    throw new UnauthenticatedError("a link's token goes in the path, and any other in the Authorization header");
  if (!grant.folder) return grant;
  const segments = segmentsOf(path);
  if (["GET", "HEAD"].includes(method) && grant.folder.every((segment, at) => segment === segments[at])) return grant;
  throw new ForbiddenError(`this link only reads what is under ${quote(`/${grant.folder.join("/")}`)}`);
}

export class Pass {
  /** Undefined for a token that is for the whole server. */
  readonly scope: Scope | undefined;

  private constructor(
    readonly authority: Authority,
    /** Undefined if the request has no token. */
    readonly grant: Grant | undefined,
    { catalog, past }: Services,
  ) {
    if (!grant || grant.repos) this.scope = new NarrowScope(grant, catalog, past, authority.releases);
  }

  /** It does not yet look whether the token has been revoked: see `confirm`. */
  static async of(credentials: Credentials, authority: Authority, services: Services): Promise<Pass> {
    return new Pass(authority, await grantIn(authority, credentials), services);
  }

  async confirm(): Promise<void> {
    if (this.grant) await this.authority.confirm(this.grant);
  }

  /** Before the version that the path names is looked up, which `scope` does. */
  admit(endpoint: Endpoint, route: RouteName, needed: Role): void {
    const { grant } = this;
    if (endpoint.audience === "anyone") return;
    const namesRepo = route.path.includes("{uuid}");
    if (!grant) {
      const isForVisitors = namesRepo ? servesPublicVersions(route) : endpoint.audience === "visitors";
      if (needed !== "read" || !isForVisitors || this.authority.releases.length === 0) throw tokenNeeded();
    } else if (ROLES.indexOf(grant.role) < ROLES.indexOf(needed))
      throw new ForbiddenError(
        `this needs the role ${needed}, and the token of ${quote(grant.user)} has ${grant.role}`,
      );
    else if (grant.repos && !namesRepo && !endpoint.audience)
      throw new ForbiddenError("this needs a token for the whole server, and not for a repo");
  }

  /** In a repo that is not its own, a token does what anyone may. */
  admitTo({ snapshot }: NamedVersion, route: RouteName, needed: Role): void {
    if (isReleased(snapshot.state) && (needed !== "read" || !servesPublicVersions(route)))
      throw new ForbiddenError("this token is not for this repo, of which only some reads are public");
  }

  /** Keeps an answer to a token out of shared caches, and ends a stream once the token no longer holds. */
  guard(reply: Reply): Reply {
    if (!this.grant) return reply;
    const { headers, live } = reply;
    const directives = String(headers?.["Cache-Control"] ?? "no-store").replace(/^(public|private)(, |$)/, "");
    return {
      ...reply,
      headers: { ...headers, "Cache-Control": `private, ${directives}` },
      live: live && ((signal) => this.whileItHolds(live(signal))),
    };
  }

  private async *whileItHolds(parts: AsyncIterable<string>): AsyncGenerator<string> {
    for await (const part of parts) {
      try {
        await this.confirm();
      } catch (error) {
        if (error instanceof UnauthenticatedError) return;
        throw error;
      }
      yield part;
    }
  }
}
