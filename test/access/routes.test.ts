// Every route of the OpenAPI document, for each kind of caller.
import { describe, expect, it } from "vitest";
import { Node, type Api } from "../support/api.js";
import { bearing, guardedServer, tokenOf } from "../support/guarded.js";
import { TestServer } from "../support/server.js";
import { createEveryType, everyRoute, visit, type Walked } from "./walk.js";

/** These lists are written out, so that no route becomes more open unnoticed. */
const OPEN = ["/", "/console/{file}", "/healthz", "/readyz", "/api/heartbeat", "/api/auth/self"];
const FOR_ANY_TOKEN = [
  ...["openapi.json", "help", "help/{type}", "repos/info", "auth/links"].map((path) => `/api/${path}`),
  ...["info", "note", "types", "compiled-types"].map((path) => `/api/server/${path}`),
];
const READING_POSTS = /\/(ptquery|query|links)$|\/neuronjson\/info$/;
const WRITING_GETS = /\/skeleton_api\/delete\//;

const { server, admin, issue } = await guardedServer();
const [node, other] = [await Node.ofNewRepo(admin), await Node.ofNewRepo(admin)];
await createEveryType(node);
const [routes, lastMutation] = [everyRoute(node.uuid), await node.mutationId()];
type Operation = { security: object[]; "x-role"?: string; responses: object };
const { paths } = await admin.api.get<{ paths: Record<string, Record<string, Operation>> }>("api/openapi.json");

const shapeOf = (template: string) => template.replaceAll(/\{\w+\}/g, "{}");
const isOpen = ({ template }: Walked) => OPEN.includes(template);

/** "served" stands for any answer but a refusal of the caller. Only routes that change nothing are expected to give it. */
async function walk(api: Api, expected: (route: Walked) => number | "served" | undefined, reason = /./, headers = {}) {
  const wrong: string[] = [];
  for (const route of routes) {
    const wanted = expected(route);
    if (wanted === undefined) continue;
    const { status, text } = await visit(api, route, headers);
    const isRight =
      wanted === "served"
        ? ![401, 403].includes(status) && status < 500
        : status === wanted && (route.method === "HEAD" || reason.test(text));
    if (!isRight) wrong.push(`${route.method} ${route.path}: ${status} ${text.slice(0, 100)}, not ${wanted}`);
  }
  expect(wrong).toEqual([]);
}

it("walks each operation of the document, which says what it needs", () => {
  const operations = Object.entries(paths).flatMap(([template, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ template, method: method.toUpperCase(), ...operation })),
  );
  const nameOf = ({ method, template }: { method: string; template: string }) => `${method} ${shapeOf(template)}`;
  expect(new Set(routes.map(nameOf))).toEqual(new Set(operations.map(nameOf)));
  for (const operation of operations) {
    expect(operation.security.at(0), nameOf(operation)).toEqual(
      OPEN.includes(operation.template) ? undefined : { bearer: [] },
    );
    expect(Object.keys(operation.responses)).toEqual(expect.arrayContaining(["401", "403"]));
  }
});

it("takes a route for a read only if its method or its name says so", () => {
  const reads = ({ method, path }: Walked) =>
    ["GET", "HEAD"].includes(method) ? !WRITING_GETS.test(path) : READING_POSTS.test(path);
  expect(routes.filter((route) => route.role !== "admin" && reads(route) !== (route.role === "read"))).toEqual([]);
});

describe("every route refuses", () => {
  it("a request with no token", async () => {
    await walk(server.api, (route) => (isOpen(route) ? "served" : 401), /needs a token/);
    expect((await server.api.send("GET", "api/repos/info")).headers["www-authenticate"]).toBe("Bearer");
  });

  it("an expired token", async () =>
    walk(bearing(server, await tokenOf("late", "admin", { expires: Date.now() - 1 })).api, () => 401, /expired/));

  it("a forged token", async () => {
    const forged = await tokenOf("root", "admin", {}, "another secret, and just as long as ours");
    await walk(bearing(server, forged).api, () => 401, /not one of this server's/);
  });

  it("a revoked token", async () => {
    const gone = await issue("gone", "admin");
    await gone.api.get("api/repos/info");
    await admin.api.post("api/auth/revoke", { id: gone.id });
    await walk(gone.api, () => 401, /revoked/);
  });

  it("the token of another repo's administrator", async () => {
    const { api } = await issue("neighbour", "admin", { repo: other.uuid });
    await walk(api, (route) => (isOpen(route) || FOR_ANY_TOKEN.includes(route.template) ? "served" : 403), /token/);
  });

  it("a reader's write or administration", async () =>
    walk((await issue("reader", "read")).api, ({ role }) => (role === "read" ? "served" : 403), /needs the role/));

  it("a writer's administration", async () =>
    walk((await issue("writer", "write")).api, ({ role }) => (role === "admin" ? 403 : undefined), /role admin/));

  it("a link, outside its folder", async () => {
    const { Path } = await admin.api.post<{ Path: string }>("api/auth/links", { path: `/precomputed/${node.uuid}` });
    const api = server.api.at(Path.split("/").slice(1, 3).join("/"));
    await walk(api, ({ path }) => (path.startsWith("/precomputed/") ? "served" : 403), /link only reads/);
  });

  it("what a page of another origin would change or administer", () =>
    walk(admin.api, ({ role }) => (role === "read" ? undefined : 403), /may only read/, {
      Origin: "https://a.example",
    }));
});

it("has changed nothing, and logged no failure", async () => {
  expect(await node.mutationId()).toBe(lastMutation);
  expect(server.errors).toEqual([]);
});

it("refuses every write on a read-only server, which then writes nothing to its stores", async () => {
  let writes = 0;
  const open = await TestServer.start({
    wrap: ({ main, packs }) => {
      const counting = <T extends object>(store: T, ...names: string[]): T =>
        new Proxy(store, {
          get(target, name) {
            const member = target[name as keyof T];
            if (typeof member !== "function") return member;
            return (...given: unknown[]) => {
              if (names.includes(String(name))) writes++;
              return member.apply(target, given) as unknown;
            };
          },
        });
      return { main: counting(main, "write"), packs: counting(packs, "put", "delete") };
    },
  });
  await createEveryType(await Node.ofNewRepo(open, { root: node.uuid }));
  expect(writes).toBeGreaterThan(0);
  Object.assign(open.config, { mode: "readonly" });
  await open.restart();
  writes = 0;
  await walk(open.api, (route) => (route.writes ? 400 : "served"), /this server is read-only/);
  expect(writes).toBe(0);
});
