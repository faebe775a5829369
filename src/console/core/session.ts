// Who is logged in, on a server that asks for tokens.
import { signal } from "@preact/signals";
import { accessOf, type AccessInfo, type Role } from "../../client/access.js";
import { Client } from "../../client/client.js";
import { fetchTransport } from "../../client/fetch-transport.js";
import { token } from "./preferences.js";
import { client, refusal, SERVER } from "./server.js";

const ROLES: readonly Role[] = ["read", "write", "admin"];

/** What the server says of the token. No view is shown before that is known. */
export const access = signal<AccessInfo>({ Required: false, Public: false });

export async function askAccess(): Promise<void> {
  access.value = await accessOf(client).self();
}

/** A token is kept only if the server takes it. */
export async function logIn(typed: string): Promise<void> {
  const candidate = typed.trim().replace(/^Bearer +/i, "");
  await accessOf(new Client(fetchTransport(SERVER), { token: candidate })).self();
  [refusal.value, token.value] = ["", candidate];
}

export function logOut(): void {
  [refusal.value, token.value] = ["", ""];
}

/** In the repo of this root, or else on the whole server. It only spares requests that would be refused. */
export function holds(role: Role, root = ""): boolean {
  const { Required, Bearer } = access.value;
  if (!Bearer) return !Required;
  return ROLES.indexOf(Bearer.Role) >= ROLES.indexOf(role) && (Bearer.Repos?.includes(root) ?? true);
}
