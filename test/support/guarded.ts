// Servers that ask for tokens.
import type { Grant, Role } from "../../src/http/auth/grant.js";
import { newGrant, signGrant } from "../../src/http/auth/signing.js";
import type { Config } from "../../src/server/config/config.js";
import { Api } from "./api.js";
import { TestServer } from "./server.js";

export const SECRET = "a secret of the tests, which is long enough";

export function authWith(more: Partial<Config["auth"]> = {}): Config["auth"] {
  return { readSecret: () => SECRET, openId: undefined, publicVersions: [], ...more };
}

/** One that the server has not issued, and takes all the same. */
export function tokenOf(user: string, role: Role, more: Partial<Grant> = {}, secret = SECRET): Promise<string> {
  return signGrant({ ...newGrant(user, role), ...more }, secret);
}

/** The server as the bearer of a token reaches it, also after a restart. */
export function bearing(server: { readonly url: string }, token?: string) {
  const site = {
    get url() {
      return server.url;
    },
    token,
  };
  return Object.assign(site, { api: new Api(site) });
}

export async function guardedServer(config: Partial<Config> = {}) {
  const server = await TestServer.start({ config: { auth: authWith(), ...config } });
  const admin = bearing(server, await tokenOf("root", "admin"));
  const issue = async (user: string, role: Role, more = {}) => {
    const made = await admin.api.post<{ Token: string; ID: string }>("api/auth/tokens", { user, role, ...more });
    return Object.assign(bearing(server, made.Token), { token: made.Token, id: made.ID });
  };
  const publish = (...publicVersions: string[]): Promise<void> => {
    Object.assign(server.config, { auth: authWith({ publicVersions }) });
    return server.restart();
  };
  return { server, admin, issue, publish };
}
