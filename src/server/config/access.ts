// [auth], and the certificate for HTTPS. See docs/access.md.
import { resolve } from "node:path";
import { createSecureContext } from "node:tls";
import * as z from "zod";
import { messageOf } from "../../errors.js";
import { isSafeUrl } from "../../http/access.js";
import type { AuthSettings } from "../../http/auth/authority.js";
import { ROLES } from "../../http/auth/grant.js";
import type { OpenIdSettings } from "../../http/auth/openid.js";
import { readSecret } from "../../http/auth/secret.js";
import { formatAddress, isLoopback, type Address } from "../address.js";
import type { Certificate } from "../listener.js";
import type { Table } from "./table.js";

export interface AccessSettings {
  /** Undefined if the server asks for no tokens. */
  readonly auth: AuthSettings | undefined;
  readonly tls: Certificate | undefined;
}

const text = z.string().trim().min(1);
const uuid = z.string().regex(/^[0-9a-f]{32}$/, "expected whole UUIDs, in lower case");

export function readAccess(
  root: Table,
  server: Table,
  { address, base, environment }: { address: Address; base: string; environment: NodeJS.ProcessEnv },
): AccessSettings {
  const [auth, tls] = [readAuth(root, base, environment), readCertificate(server, base)];
  const where = `the server listens on ${formatAddress(address)}, beyond this machine`;
  if (!isLoopback(address) && !auth)
    root.warnings.push(
      `NO ACCESS CONTROL: ${where}, and ANYONE WHO REACHES IT CAN READ AND CHANGE ALL DATA; add [auth] (docs/access.md)`,
    );
  else if (!isLoopback(address) && !tls)
    root.warnings.push(
      `${where}, and tokens reach it in the clear; set tlsCertFile, or put a proxy with HTTPS in front`,
    );
  return { auth, tls };
}

function readAuth(root: Table, base: string, environment: NodeJS.ProcessEnv): AuthSettings | undefined {
  const auth = root.table("auth");
  if (!root.has("auth")) return undefined;
  if (isTurnedOff(auth)) {
    for (const name of ["secretFile", "openid"])
      if (auth.has(name)) auth.refuse(name, 'asks for tokens, and "enforce" or "no_enforce" for none; remove one');
    auth.ignore("tokens are not enforced, so every version is open", "public_versions");
    return undefined;
  }
  const file = auth.get("secretFile", text);
  const [provider, publicVersions = []] = [auth.table("openid"), auth.get("public_versions", z.array(uuid))];
  const openId = auth.has("openid") ? readOpenId(provider) : undefined;
  return { openId, publicVersions, readSecret: () => readSecret(file && resolve(base, file), environment) };
}

/** Reads DVID's own settings. A server that was meant to follow other rules than ours must not start. */
function isTurnedOff(auth: Table): boolean {
  const advice = "and this server cannot enforce it; remove the setting, and give users tokens as docs/access.md shows";
  const mode = z.string().toLowerCase();
  const modes = ["enforce", "enforce_internal"].map((name) => ({ name, mode: auth.get(name, mode) }));
  for (const { name, mode } of modes) if (mode && mode !== "none") auth.refuse(name, `is "${mode}", ${advice}`);
  const turnedOff = auth.get("no_enforce", z.boolean()) === true || modes[0].mode === "none";
  const sources = ["auth_file", "proxy_address", "dsg_address"];
  for (const name of sources)
    if (!turnedOff && auth.get(name, z.string()))
      auth.refuse(name, `asks for authentication of DVID's kind, ${advice}`);
  auth.ignore(
    "it is for DVID's kinds of authentication",
    ...sources,
    "dsg_cache_ttl",
    "dataset_map",
    "trusted_proxies",
  );
  if (!turnedOff) auth.ignore("no network is exempt from tokens", "enforce_internal");
  return turnedOff;
}

function readOpenId(table: Table): OpenIdSettings {
  const required = (name: string, schema = text): string =>
    table.get(name, schema) ?? table.refuse(name, "is missing; the provider's settings for this server give it");
  const valuesFor = (role: string): string[] => table.get(role, z.array(text)) ?? [];
  const settings = {
    issuer: required("issuer", text.refine(isSafeUrl, "expected a URL that begins with https://")),
    audience: required("audience"),
    userClaim: table.get("userClaim", text) ?? "sub",
    roleClaim: table.get("roleClaim", text) ?? "roles",
    roles: { read: valuesFor("read"), write: valuesFor("write"), admin: valuesFor("admin") },
    defaultRole: table.get("defaultRole", z.enum(ROLES)),
    reposClaim: table.get("reposClaim", text),
  };
  if (!settings.defaultRole && ROLES.every((role) => settings.roles[role].length === 0))
    table.refuse("defaultRole", "is missing, and so are read, write and admin; without one of them nobody has a role");
  return settings;
}

function readCertificate(server: Table, base: string): Certificate | undefined {
  const [cert, key] = ["tlsCertFile", "tlsKeyFile"].map((name) => server.fileContent(name, base));
  if (cert === undefined && key === undefined) return undefined;
  if (!cert || !key) server.refuse(cert ? "tlsKeyFile" : "tlsCertFile", "is missing or empty; HTTPS needs both files");
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    server.refuse("tlsCertFile", `and its key must be a pair, in PEM and with no passphrase (${messageOf(error)})`);
  }
  return { cert, key };
}
