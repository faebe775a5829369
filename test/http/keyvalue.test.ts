import { expect, it } from "vitest";
import { DVID } from "../support/dvid-bytes.js";
import { TestServer } from "../support/server.js";
import { untar } from "../support/tar.js";
import { decodeMessage, encodeMessage } from "../support/wire.js";

const server = await TestServer.start();

async function filled(values: Record<string, string>, settings = {}) {
  const instance = await server.create("keyvalue", settings);
  const kvs = Object.entries(values).map(([key, value]) => ({ key, value: Buffer.from(value) }));
  await instance.post("keyvalues", encodeMessage("KeyValues", { kvs }));
  return instance;
}
const pairsIn = (bytes: Buffer) =>
  decodeMessage<{ kvs: { key: string; value: Buffer }[] }>("KeyValues", bytes).kvs.map(({ key, value }) => [
    key,
    String(value),
  ]);

it("stores any bytes under any key", async () => {
  const values = await server.create("keyvalue");
  for (const [key, value] of [
    ["a/b c+%?é", Buffer.of(0, 255)],
    ["empty", Buffer.alloc(0)],
    ["large", Buffer.alloc(3e6, "xyz")],
  ] as const) {
    const path = `key/${encodeURIComponent(key)}`;
    await values.post(path, value);
    expect((await values.bytes(path)).equals(value)).toBe(true);
    expect((await values.send("HEAD", path)).headers["content-length"]).toBe(String(value.length));
  }
  expect(await values.get("keys")).toEqual(["a/b c+%?é", "empty", "large"]);
  expect(await values.refusal("GET", "key/absent", undefined, 404)).toMatch(/not found/);
  expect(await values.refusal("POST", `key/${"k".repeat(2001)}`, "x")).toMatch(/bytes in a key/);
});

it("keeps versions apart, unless it is unversioned", async () => {
  for (const versioned of [true, false]) {
    const parent = await filled({ a: "1", b: "2" }, { versioned });
    const child = await parent.child();
    await child.ok("DELETE", "key/a?u=ann");
    await child.post("key/b", "3");
    expect(await child.get("keyrangevalues/a/z?json=true")).toEqual({ b: 3 });
    expect(await parent.get("keyrangevalues/a/z?json=true")).toEqual(versioned ? { a: 1, b: 2 } : { b: 3 });
    expect((await parent.send("POST", "key/c", "4")).status).toBe(versioned ? 400 : 200);
    expect(await child.get("mutations?userid=ann")).toMatchObject([{ Action: "delete", Key: "a", User: "ann" }]);
  }
});

it("gives ranges in the order of the text, with both ends", async () => {
  const values = await filled({ 1: "a", 10: "b", 2: "c", 20: "d" });
  expect(await values.get("keyrange/10/2")).toEqual(["10", "2"]);
  expect(await values.get("keyrange/2/1")).toEqual([]);
  expect(pairsIn(await values.bytes("keyrangevalues/10/2?protobuf=true"))).toEqual([
    ["10", "b"],
    ["2", "c"],
  ]);
  expect(await untar(await values.bytes("keyrangevalues/10/2?tar=true"))).toEqual([
    ["10", "b"],
    ["2", "c"],
  ]);
  expect(await values.refusal("GET", "keyrangevalues/1/2?json=true&check=true")).toMatch(/"1" is not JSON/);
});

it("gives many values in each format, with a missing one empty", async () => {
  const values = await filled({ a: "[1]", b: "12345" });
  const keys = encodeMessage("Keys", { keys: ["a", "x"], keyRanges: [{ key: "b", byteStart: 1, byteEnd: 2 }] });
  const list = ["a", "x", { key: "b", byte_start: 1, byte_end: 2 }];
  const expected = [
    ["a", "[1]"],
    ["x", ""],
    ["b", "23"],
  ];
  expect(pairsIn(await values.bytes("keyvalues", keys))).toEqual(expected);
  expect(await untar(await values.bytes("keyvalues?jsontar=true", list))).toEqual(expected);
  expect(await values.get("keyvalues?json=true", list)).toEqual({ a: [1], x: {}, b: 23 });
  expect(await values.refusal("GET", "keyvalues?json=true", [{ key: "b", byte_start: 1, byte_end: 5 }])).toMatch(
    /has 5 bytes/,
  );
  expect(await values.refusal("POST", "keyvalues", "not protobuf")).toMatch(/not a protobuf/);
});

it.each([
  ["bytes=1-2", 206, "12", "bytes 1-2/5"],
  ["bytes=3-", 206, "34", "bytes 3-4/5"],
  ["bytes=-9", 206, "01234", "bytes 0-4/5"],
  ["bytes=5-", 416, "", "bytes */5"],
  ["bytes=0-1,3-4", 200, "01234", undefined],
])("answers Range: %s", async (Range, ...expected) => {
  const { status, text, headers } = await (await filled({ k: "01234" })).send("GET", "key/k", undefined, { Range });
  expect([status, text, headers["content-range"]]).toEqual(expected);
});

it("keeps tags and blobs, and names a blob as DVID does", async () => {
  const values = await server.create("keyvalue", { Tags: "a=1" });
  await values.post("tags", { b: "2" });
  expect(await values.get("tags")).toEqual({ Tags: { a: "1", b: "2" } });
  await values.post("tags?replace=true", { c: 3 });
  expect(await values.get("tags")).toEqual({ Tags: { c: "3" } });
  expect(await (await values.child()).post("blobstore", "labelvault")).toEqual({
    reference: DVID.referenceOfLabelvault,
  });
  expect(await values.text(`blobstore/${DVID.referenceOfLabelvault}`)).toBe("labelvault");
  await values.refusal("GET", "blobstore/absent", undefined, 404);
});
