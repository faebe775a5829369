import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { openFolder } from "../../src/files/folders/open.js";
import { describeReading, noise } from "../files/folder.suite.js";
import { Api } from "../support/api.js";
import { freshFolder } from "../support/folders.js";
import { serveFolder } from "../support/served.js";
import { commandFor } from "./harness.js";

const outer = freshFolder();
const root = join(outer, "volume");
const [zipped, large] = [gzipSync("plain"), noise(5_000_000)];
mkdirSync(root);
for (const [name, content] of Object.entries({ info: "{}", digits: "0123456789", "chunk.gz": zipped, large }))
  writeFileSync(join(root, name), content);
writeFileSync(join(outer, "volume-secret"), "secret");
symlinkSync("../volume-secret", join(root, "out"));
symlinkSync("..", join(root, "up"));
symlinkSync("digits", join(root, "in"));

const served = await serveFolder(root);
const get = (path: string, headers = {}, method = "GET") => new Api(served).send(method, path, undefined, headers);

let folders = 0;
describeReading("a served folder", async () => ({
  folder: await openFolder(`${served.url}/${++folders}`),
  writer: await openFolder(join(root, String(folders))),
}));

it("names the source for Neuroglancer", () =>
  expect(served.source).toMatch(/^precomputed:\/\/http:\/\/127.0.0.1:\d+$/));

it.each([
  ["bytes=2-4", 206, "234", "bytes 2-4/10"],
  ["bytes=7-", 206, "789", "bytes 7-9/10"],
  ["bytes=8-99", 206, "89", "bytes 8-9/10"],
  ["bytes=-2", 206, "89", "bytes 8-9/10"],
  ["bytes=-99", 206, "0123456789", "bytes 0-9/10"],
  ["bytes=10-", 416, "", "bytes */10"],
  ["bytes=-0", 416, "", "bytes */10"],
  ["bytes=4-2", 200, "0123456789", undefined],
  ["bytes=0-1,4-5", 200, "0123456789", undefined],
])("answers %s with %i", async (range, status, text, stated) => {
  const answer = await get("digits", { range });
  expect([answer.status, answer.text, answer.headers["content-range"]]).toEqual([status, text, stated]);
});

it("streams a large file, and gives its length for HEAD", async () => {
  expect((await get("large")).bytes.equals(large)).toBe(true);
  expect(await get("large", {}, "HEAD")).toMatchObject({ text: "", headers: { "content-length": "5000000" } });
});

it("lets a page of any origin read, also the reason for a failure", async () => {
  const asked = { origin: "https://example.org", "access-control-request-headers": "range" };
  const open = { "access-control-allow-origin": "*" };
  expect(await get("info", asked, "OPTIONS")).toMatchObject({
    status: 204,
    headers: { ...open, "access-control-allow-headers": "range" },
  });
  expect((await get("info")).headers["access-control-expose-headers"]).toMatch(/Content-Range.*ETag/);
  expect(await get("none")).toMatchObject({ status: 404, headers: open });
});

it("has a tag that changes with the file", async () => {
  writeFileSync(join(root, "changing"), "one");
  const { etag } = (await get("changing")).headers;
  expect((await get("changing", { "if-none-match": etag })).status).toBe(304);
  writeFileSync(join(root, "changing"), "other");
  const answer = await get("changing", { "if-none-match": etag, "if-range": etag, range: "bytes=1-" });
  expect(answer).toMatchObject({ status: 200, text: "other" });
});

it("serves cloud-volume's .gz under the plain name, decoded for a client that needs it", async () => {
  expect(await get("chunk", { "accept-encoding": "br, gzip;q=0.8" })).toMatchObject({
    bytes: zipped,
    headers: { "content-encoding": "gzip" },
  });
  for (const accepted of ["identity", "gzip;q=0"])
    expect((await get("chunk", { "accept-encoding": accepted })).text).toBe("plain");
});

it("reaches nothing outside the folder, and changes nothing", async () => {
  const outside = ["../volume-secret", "%2e%2e/volume-secret", "..%2fvolume-secret", `${outer}/volume-secret`];
  for (const path of [...outside, "out", "up/volume-secret", "%00", "%zz", "x".repeat(5000), ""])
    expect((await get(path)).status, path).toBe(404);
  expect((await get("in")).text).toBe("0123456789");
  for (const method of ["PUT", "DELETE", "POST"]) expect((await get("digits", {}, method)).status).toBe(405);
});

it("refuses a path with nothing to serve, and an address that is bad or in use", async () => {
  const { failure } = commandFor(served);
  expect(await failure(`precomputed serve ${join(outer, "none")} --listen 0`)).toContain("is not a folder");
  expect(await failure(`precomputed serve ${root} --listen nowhere`)).toContain("--listen takes HOST:PORT");
  expect(await failure(`precomputed serve ${root} --listen ${new URL(served.url).host}`)).toMatch(/in use.*--listen/);
});
