import { exportJWK, generateKeyPair, SignJWT, type JWTPayload } from "jose";
import { expect, it, vi } from "vitest";
import { parseConfig } from "../../src/server/config/config.js";
import { Node } from "../support/api.js";
import { bearing, guardedServer, SECRET } from "../support/guarded.js";
import { webServer } from "../support/web.js";

async function newKey(kid: string) {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  return { kid, privateKey, jwk: { ...(await exportJWK(publicKey)), kid } };
}

const key = await newKey("first");
const provider = { keys: [key.jwk], isDown: false, requests: 0 };
const mock = await webServer(({ url }, response) => {
  provider.requests++;
  const documents: Record<string, object> = {
    "/realm/.well-known/openid-configuration": { issuer, jwks_uri: `${issuer}/keys` },
    "/realm/keys": { keys: provider.keys },
  };
  response.writeHead(provider.isDown ? 500 : 200).end(JSON.stringify(documents[url!]));
});
const issuer: string = `${mock}/realm`;

const text = `[auth.openid]
issuer = "${issuer}"
audience = "brains"
userClaim = "email"
roleClaim = "realm_access.roles"
read = ["staff"]
write = ["proofreaders"]
admin = ["operators"]
reposClaim = "repos"`;
const { auth } = parseConfig({ path: "/config.toml", text }, { DVID_JWT_SECRET_KEY: SECRET });
const { server, admin } = await guardedServer({ auth });
const [node, other] = [await Node.ofNewRepo(admin), await Node.ofNewRepo(admin)];

function claimsWith(more: JWTPayload): JWTPayload {
  const iat = Math.floor(Date.now() / 1000);
  const ada = { email: "ada@lab.example", realm_access: { roles: ["staff"] }, repos: "*" };
  return { iss: issuer, aud: "brains", iat, exp: iat + 3600, ...ada, ...more };
}

async function signed(more: JWTPayload = {}, { kid, privateKey } = key) {
  return bearing(
    server,
    await new SignJWT(claimsWith(more)).setProtectedHeader({ alg: "ES256", kid }).sign(privateKey),
  );
}

it("answers 503 while the provider is down, and serves its own tokens", async () => {
  provider.isDown = true;
  const { api } = await signed();
  expect(await api.refusal("GET", "api/repos/info", undefined, 503)).toMatch(/cannot get the keys/);
  await admin.api.get("api/repos/info");
  provider.isDown = false;
  await api.get("api/repos/info");
});

it("takes the user, the highest role and the repos from the claims, and asks the provider no more", async () => {
  const { requests } = provider;
  const writer = await signed({ realm_access: { roles: ["staff", "proofreaders", "admin"] }, repos: [node.uuid] });
  expect(await writer.api.get("api/auth/self")).toMatchObject({
    Bearer: { User: "ada@lab.example", Role: "write", Repos: [node.uuid] },
  });
  await new Node(writer, node.uuid).post("note", { note: "mine" });
  expect(await node.repo.get("history")).toMatchObject({ Events: [{ User: "ada@lab.example" }] });
  await new Node(writer, other.uuid).refusal("GET", "note", undefined, 403);
  await new Node(await signed(), node.uuid).refusal("POST", "note", { note: "" }, 403);
  expect(await (await signed({ repos: undefined })).api.get("api/repos/info")).toEqual({});
  expect(provider.requests).toBe(requests);
});

it.each([
  [{ aud: "another" }, 401, /"aud"/],
  [{ iss: `${issuer}2` }, 401, /not one of this server's/],
  [{ exp: undefined }, 401, /"exp"/],
  [{ exp: Math.floor(Date.now() / 1000) - 1 }, 401, /expired/],
  [{ nbf: 2 ** 32 }, 401, /"nbf"/],
  [{ email: undefined }, 401, /names its user/],
  [{ email_verified: false }, 401, /not verified/],
  [{ realm_access: { roles: ["guests"] } }, 403, /gives no role/],
])("refuses a token with %j", async (claims, status, reason) =>
  expect(await (await signed(claims)).api.refusal("GET", "api/repos/info", undefined, status)).toMatch(reason),
);

it("refuses a token that another key has signed, or the public key as a secret", async () => {
  const confused = new SignJWT(claimsWith({})).setProtectedHeader({ alg: "HS256", kid: key.kid });
  for (const { api } of [
    await signed({}, await newKey(key.kid)),
    await signed({}, await newKey("unknown")),
    bearing(server, await confused.sign(Buffer.from(JSON.stringify(key.jwk)))),
  ])
    await api.refusal("GET", "api/repos/info", undefined, 401);
});

it("revokes a provider's token by itself or by its user", async () => {
  const [one, another] = [await signed({ email: "bo@lab.example" }), await signed({ email: "bo@lab.example", n: 2 })];
  await admin.api.post("api/auth/revoke", { token: one.token });
  await one.api.refusal("GET", "api/repos/info", undefined, 401);
  await another.api.get("api/repos/info");
  await admin.api.post("api/auth/revoke", { user: "bo@lab.example" });
  await another.api.refusal("GET", "api/repos/info", undefined, 401);
});

it("follows the provider to a new key", async () => {
  const next = await newKey("second");
  provider.keys = [next.jwk];
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 60_000 });
  await (await signed({}, next)).api.get("api/repos/info").finally(vi.useRealTimers);
});
