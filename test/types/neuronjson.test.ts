import { gunzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { stringifyJson } from "../../src/formats/json.js";
import type { Instance } from "../support/api.js";
import { Dice, SEED } from "../support/dice.js";
import { TestServer } from "../support/server.js";
import { untar } from "../support/tar.js";
import { decodeMessage, encodeMessage } from "../support/wire.js";

type Cell = { bodyid: number | bigint } & Record<string, unknown>;

const server = await TestServer.start();
const HIGHEST = 2n ** 64n - 1n;
const A_TIME: unknown = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/);

const batch = (cells: Cell[]) =>
  encodeMessage("KeyValues", {
    kvs: cells.map((cell) => ({ key: String(cell.bodyid), value: Buffer.from(stringifyJson(cell)) })),
  });
const update = (cells: Instance, cell: Cell, options = "u=ben") => cells.post(`key/${cell.bodyid}?${options}`, cell);

async function filled(...rows: Cell[]) {
  const cells = await server.create("neuronjson");
  await cells.post("keyvalues?u=ana", batch(rows));
  return cells;
}

it("stamps the fields that an update changes or deletes, and keeps the others", async () => {
  const cells = await filled({ bodyid: 1, type: "KC", type_time: "2001", status: "Traced", side: "L", note: "x" });
  await update(cells, { bodyid: 1, type: "KC", status: "Leaves", side: null, note: null, note_user: null });
  await update(cells, { bodyid: 1, group: 7, group_user: "cy" });
  expect(await cells.get("key/1")).toEqual({ bodyid: 1, type: "KC", status: "Leaves", group: 7 });
  expect(await cells.get("key/1?show=user&fields=type,status,side,note,group")).toEqual({
    ...{ bodyid: 1, type: "KC", status: "Leaves", group: 7 },
    ...{ type_user: "ana", status_user: "ben", side_user: "ben", group_user: "cy" },
  });
  expect(await cells.get("fieldtimes")).toMatchObject({ type: "2001", status: A_TIME, side: A_TIME });

  await update(cells, { bodyid: 1, type: "MBON", type_user: "eve", side: "R" }, "u=dan&conditional=type,side");
  expect(await cells.get("key/1?show=user")).toMatchObject({ type: "KC", type_user: "ana", side_user: "dan" });
  await update(cells, { bodyid: 1, type: "KC", side: "L" }, "u=eve&replace=true&conditionals=side");
  expect(await cells.get("key/1?show=all")).toEqual({
    ...{ bodyid: 1, type: "KC", type_user: "ana", type_time: "2001" },
    ...{ side: "L", side_user: "eve", side_time: A_TIME },
  });
  const listed = await cells.get<{ Action: string }[]>("mutations?userid=ana");
  expect(listed).toMatchObject([{ Action: "ingestneuronjson", Key: "1", User: "ana" }]);
});

it("keeps large integers and any name exactly", async () => {
  const cells = await server.create("neuronjson");
  const odd = `"constructor":[${HIGHEST - 1n}],"isLosslessNumber":true,"toJSON":{"__proto__":{"a\\n":"${HIGHEST}"}}`;
  const text = `{"__proto__":{"x":-${2n ** 63n}},"bodyid":${HIGHEST},${odd}}`;
  await cells.post(`key/${HIGHEST}?u=ana`, text);
  await update(cells, { bodyid: 2, type: "KC" });
  expect(await cells.text(`key/${HIGHEST}`)).toBe(text);
  expect(await cells.text("query", `{"constructor":${HIGHEST - 1n}}`)).toBe(`[${text}]`);
  expect(await cells.text("query", `{"bodyid":${HIGHEST}.0}`)).toBe(`[${text}]`);
  expect(await cells.text("query", `{"constructor":${HIGHEST}}`)).toBe("[]");
  expect(await cells.text("query?onlyid=true", '{"__proto__":"exists/0"}')).toBe("[2]");
  expect(await cells.text("fields?counts=true")).toContain('"__proto__":1,');
});

it("counts every one of many concurrent updates", async () => {
  const cells = await server.create("neuronjson");
  const names = Array.from({ length: 30 }, (_, index) => `f${index}`);
  await Promise.all(names.map((name) => update(cells, { bodyid: 1, [name]: 1 })));
  expect(Object.keys(await cells.get("key/1")).sort()).toEqual(["bodyid", ...names].sort());
});

const table = await filled(
  { bodyid: 9, type: "KCab", tags: ["a", "b"], size: 1.5, done: true },
  { bodyid: 10, type: "MBON01", tags: [], position: [1, 2, 3] },
  { bodyid: 200, type: "aKC", size: 2 },
  { bodyid: 300 },
);

it.each<[object, number[]]>([
  [{ type: ["KCab", "aKC"] }, [9, 200]],
  [{ type: "re/KC" }, [9, 200]],
  [{ type: "re/(?i)^kc", tags: "b" }, [9]],
  [{ type: ["re/\\d+$", "aKC"] }, [10, 200]],
  [{ position: [3, 4] }, [10]],
  [{ size: "2" }, []],
  [{ size: 1.5, done: true }, [9]],
  [{ tags: "exists/1" }, [9, 10]],
  [
    [{ type: "exists/0" }, { size: 2 }, { type: "aKC" }],
    [200, 300],
  ],
  [{ bodyid: [200, 5, 9, 200, -1] }, [200, 9]],
  [{ bodyid: [200, 9], size: 2 }, [200]],
])("answers the query %j", async (query, bodies) => {
  expect(await table.get("query?onlyid=true", query)).toEqual(bodies);
});

it("lists bodies in numeric order, in every format", async () => {
  expect(await table.get("keys")).toEqual(["9", "10", "200", "300"]);
  expect(await table.get("keyrange/10/z")).toEqual(["10", "200", "300"]);
  expect(await table.get("all?fields=bodyid")).toHaveLength(4);
  const zipped = await table.send("GET", "all?fields=size", undefined, { "Accept-Encoding": "br, gzip" });
  expect(String(gunzipSync(zipped.bytes))).toBe('[{"bodyid":9,"size":1.5},{"bodyid":200,"size":2}]');
  expect(await table.get("keyrangevalues/300/300?json=true")).toEqual({ 300: { bodyid: 300 } });
  expect(await table.get("keyvalues?json=true", [5, "300"])).toEqual({ 300: { bodyid: 300 } });
  expect(await untar(await table.bytes("keyvalues?jsontar=true", ["5", "300"]))).toEqual([
    ["5", ""],
    ["300", '{"bodyid":300}'],
  ]);
  const message = await table.bytes("keyvalues?fields=done", encodeMessage("Keys", { keys: ["9"] }));
  const [{ value }] = decodeMessage<{ kvs: { value: Buffer }[] }>("KeyValues", message).kvs;
  expect(String(value)).toBe('{"bodyid":9,"done":true}');
  expect([(await table.send("HEAD", "key/9")).status, (await table.send("HEAD", "key/8")).status]).toEqual([200, 404]);
});

it.each<[string, string, (string | object)?, RegExp?]>([
  ["POST", "key/1", { bodyid: 1 }, /valid user/],
  ["POST", "key/0?u=a", { bodyid: 0 }, /background/],
  ["POST", "key/1?u=a", { bodyid: 2 }, /same number as the key/],
  ["POST", "key/1?u=a", { type: "KC" }, /must have a "bodyid"/],
  ["POST", "key/1?u=a", { bodyid: 1, bodyid_user: "a" }, /not allowed/],
  ["POST", "key/1?u=a", '{"bodyid":1,"a":1e999}', /beyond/],
  ["POST", "key/1?u=a", `{"bodyid":1,"a":${"[".repeat(200)}${"]".repeat(200)}}`, /nested/],
  ["POST", "keyvalues?u=a", batch([{ bodyid: 1 }, { bodyid: 2, bodyid_time: "" }]), /body 2/],
  ["POST", "json_schema", { type: "cell" }, /not a usable JSON Schema/],
  ["POST", "json_schema", { $ref: "other.json" }, /can't resolve/],
  ["GET", "key/abc", undefined, /whole number/],
  ["GET", "query", [], /a query must be/],
  ["GET", "query", { type: "re/(" }, /not an RE2/],
])("refuses %s %s (%#), and changes nothing", async (method, path, body, reason = /./) => {
  const before = await table.node.mutationId();
  expect(await table.refusal(method, path, body)).toMatch(reason);
  expect(await table.node.mutationId()).toBe(before);
});

it.each([undefined, "http://json-schema.org/draft-07/schema#"])("checks updates by a schema of %s", async ($schema) => {
  const cells = await server.create("neuronjson");
  const properties = { group: { type: ["integer", "null"] }, a: { pattern: "^a" }, b: { pattern: "^b" } };
  await cells.post("json_schema", { $schema, $async: true, properties });
  await update(cells, { bodyid: 1, group: String(HIGHEST), a: "a", b: "b" });
  expect((await cells.get("key/1")).group).toBe(HIGHEST);
  expect(await cells.refusal("POST", "key/1?u=a", { bodyid: 1, group: "x" })).toMatch(/field "group" must be/);
  const child = await cells.child();
  await child.ok("DELETE", "json_schema");
  await update(child, { bodyid: 1, group: "x" });
  await child.post("key/schema?u=a", { form: 1 });
  expect([await child.get("schema"), await child.get("keys")]).toEqual([{ form: 1 }, ["1"]]);
  await cells.refusal("GET", "key/schema", undefined, 404);
  expect(await cells.get("json_schema")).toMatchObject({ properties });
});

it("is not hung by a pattern or a schema", async () => {
  const type = `${"a".repeat(5000)}!`;
  const cells = await filled({ bodyid: 1, type });
  expect(await cells.get("query", { type: "re/^(a+)+$" })).toEqual([]);
  await cells.post("json_schema", { properties: { type: { pattern: "^(a+)+$" } } });
  expect(await cells.refusal("POST", "key/1?u=a", { bodyid: 1, type })).toMatch(/must match pattern/);
  await cells.post("json_schema", { allOf: [{ $ref: "#" }] });
  expect(await cells.refusal("POST", "key/1?u=a", { bodyid: 1 })).toMatch(/cannot be applied/);
  const twice = (level: number) => (level < 50 ? { allOf: Array(2).fill({ $ref: `#/$defs/${level + 1}` }) } : {});
  const $defs = Object.fromEntries(Array.from({ length: 51 }, (_, level) => [level, twice(level)]));
  await cells.post("json_schema", { $defs, $ref: "#/$defs/0" });
  expect(await cells.refusal("POST", "key/1?u=a", { bodyid: 1 })).toMatch(/took over/);
});

it("keeps the table in memory equal to the store, through edits and versions", async () => {
  const dice = new Dice(SEED);
  let cells = await server.create("neuronjson");
  const model = new Map<number, number>();
  const expected = () => [...model].sort(([a], [b]) => a - b).map(([bodyid, round]) => ({ bodyid, round }));
  for (let round = 0; round < 12; round++) {
    expect(await cells.get("all"), `seed ${SEED}`).toEqual(expected());
    const [earlier, before] = [cells, expected()];
    if (round % 5 === 4) cells = await cells.child();
    const rows = Array.from({ length: dice.pick([1, 20, 700]) }, () => ({ bodyid: 1 + dice.below(3000), round }));
    await Promise.all([cells.post("keyvalues?u=a", batch(rows)), cells.get("all")]);
    for (const { bodyid } of rows) model.set(bodyid, round);
    for (const body of dice.some([...model.keys()], 3)) if (model.delete(body)) await cells.ok("DELETE", `key/${body}`);
    if (earlier !== cells) expect(await earlier.post("query", { round: "exists/1" })).toEqual(before);
  }
});

it("merges versions field by field", async () => {
  const root = await filled(...[1, 2, 3].map((bodyid) => ({ bodyid, type: "KC", side: "L", note: "x" })));
  const [left, right, third] = [await root.child("left"), await root.child("right"), await root.child("third")];
  await update(left, { bodyid: 1, type: "MBON", group: 1 }, "u=lea");
  await update(right, { bodyid: 1, side: null, group: 1 }, "u=ray");
  await update(third, { bodyid: 1, note: "y" });
  await update(left, { bodyid: 4, type: "new" });
  await update(right, { bodyid: 4, side: "R" });
  await update(left, { bodyid: 2, type: "KC" });
  await right.ok("DELETE", "key/2");
  const merged = root.in(await left.node.mergeWith(right.node, third.node));
  expect(await merged.get("all")).toEqual([
    { bodyid: 1, type: "MBON", group: 1, note: "y" },
    { bodyid: 3, type: "KC", side: "L", note: "x" },
    { bodyid: 4, type: "new", side: "R" },
  ]);
  expect(await merged.get("key/1?show=user")).toMatchObject({ type_user: "lea", side_user: "ray", group_user: "lea" });

  const [first, second] = [await merged.child("first"), await merged.child("second")];
  await update(second, { bodyid: 1, type: "B", side: "R" });
  await update(first, { bodyid: 1, type: "A" });
  await update(first, { bodyid: 3, type: "A" });
  await second.ok("DELETE", "key/3");
  await expect(first.node.mergeWith(second.node)).rejects.toThrow(/field "type" of body 1, body 3/);
  const parents = [first.node.uuid, second.node.uuid];
  const { child } = await root.node.repo.post<{ child: string }>("resolve", { data: ["data"], parents });
  expect(await server.api.get(`api/node/${child}/data/all?fields=type,side`)).toMatchObject([
    { bodyid: 1, type: "A", side: "R" },
    { bodyid: 3, type: "A" },
    { bodyid: 4 },
  ]);
});
