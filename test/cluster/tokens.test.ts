import { expect, it } from "vitest";
import { UPKEEP } from "../../src/server/upkeep.js";
import { Node } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { bearing, guardedServer } from "../support/guarded.js";
import { startPostgres } from "./postgres.js";

const shared = {
  mainStore: { engine: "postgres", ...(await startPostgres()).newTable() },
  packStore: { engine: "directory", path: freshFolder() },
  // So that a server learns of another's commit only by a request.
  upkeep: { ...UPKEEP, followMs: 3_600_000 },
} as const;
const [first, second] = [await guardedServer(shared), await guardedServer(shared)];

it("refuses a token on every server as soon as one has revoked it, also on the routes that need no store", async () => {
  const { uuid } = await Node.ofNewRepo(first.admin);
  for (const path of [`api/node/${uuid}/status`, "api/repos/info", "api/help", "metrics"]) {
    const { token, id } = await first.issue("ada", "read");
    const { api } = bearing(second.server, token);
    await api.ok("GET", path);
    await first.admin.api.post("api/auth/revoke", { id });
    expect(await api.refusal("GET", path, undefined, 401)).toMatch(/revoked/);
  }
  expect(await second.admin.api.get("api/auth/tokens")).toHaveLength(4);
});
