import { writeFileSync } from "node:fs";
import type { RequestListener } from "node:http";
import { join } from "node:path";
import { brotliCompressSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { LocalFolder } from "../../src/files/folders/local.js";
import { localPathOf, openFolder, openParent, plainAddressOf } from "../../src/files/folders/open.js";
import { WebFolder } from "../../src/files/folders/web.js";
import { freshFolder } from "../support/folders.js";
import { faultyProxy, filesIn, flaky, HASTY, webServer } from "../support/web.js";
import { describeReading, describeWriting, namesIn, noise, textOf } from "./folder.suite.js";

describeWriting("a local folder", () => openFolder(freshFolder()));
describeReading("a local folder", () => openFolder(freshFolder()).then((folder) => ({ folder, writer: folder })));

const SERVERS: Record<string, (root: string) => Promise<string>> = {
  "a web server": (root) => webServer(filesIn(root)),
  "a server that ignores ranges": (root) => webServer(filesIn(root, { ignoresRanges: true })),
  "a server that gzips": (root) => webServer(filesIn(root, { ignoresRanges: true, gzips: true })),
  "a server of gzipped objects": (root) => webServer(filesIn(root, { gzips: true })),
  "a server that limits ranges": (root) => webServer(filesIn(root, { longestRange: 4000 })),
  "a flaky network": async (root) => faultyProxy(await webServer(filesIn(root)), flaky(1)),
  "a redirect": async (root) => {
    const target = await webServer(filesIn(root));
    return webServer(({ url }, response) => response.writeHead(307, { location: target + url }).end());
  },
};
for (const [title, start] of Object.entries(SERVERS))
  describeReading(title, async () => {
    const root = freshFolder();
    return { folder: new WebFolder(`${await start(root)}/in`, HASTY), writer: new LocalFolder(join(root, "in")) };
  });

describe("a web server", () => {
  const folderOf = async (handle: RequestListener, silenceMs?: number) =>
    new WebFolder(await webServer(handle), { ...HASTY, silenceMs });

  it.each([
    [403, 1, "403 Forbidden"],
    [503, 4, "503 Service Unavailable"],
    [302, 11, "more than 10 times"],
  ])("that answers %i is asked %i times", async (status, times, reason) => {
    let asked = 0;
    const folder = await folderOf((_, response) => (asked++, response.writeHead(status, { location: "/f" }).end()));
    await expect(folder.read("f")).rejects.toThrow(new RegExp(`^cannot read "${folder.address}/f": .*${reason}`));
    expect(asked).toBe(times);
  });

  it.each(["before", "within"])("that falls silent %s the body is given up", async (when) => {
    const folder = await folderOf((_, response) => when === "within" && response.write("half"), 50);
    await expect(folder.read("f")).rejects.toThrow("silent for 0.05 s");
  });

  it("that sends another range than was asked for is refused", async () => {
    const folder = await folderOf((_, response) =>
      response.writeHead(206, { "content-range": "bytes 0-1/9" }).end("ab"),
    );
    await expect(textOf(folder, "f", 4, 2)).rejects.toThrow("sent from byte 0, not from 4");
  });

  it("may use Brotli", async () => {
    const body = brotliCompressSync("plain");
    const folder = await folderOf((_, response) => response.writeHead(200, { "content-encoding": "br" }).end(body));
    expect([await textOf(folder, "f"), (await folder.status("f"))?.size]).toEqual(["plain", 5]);
  });

  it("that ignores ranges sends a large file once", async () => {
    const root = freshFolder();
    writeFileSync(join(root, "f"), noise(2 ** 20));
    let asked = 0;
    const folder = await folderOf((...call) => (asked++, filesIn(root, { ignoresRanges: true })(...call)));
    for (const offset of [900_000, 0, 500_000]) await folder.read("f", { offset, length: 10 });
    expect(asked).toBe(1);
  });

  it("is neither listed nor changed", async () => {
    const folder = await openFolder(await webServer((_, response) => response.end()));
    await expect(namesIn(folder)).rejects.toThrow("a web server does not say what a folder holds");
    for (const change of [folder.write("f", Buffer.of()), folder.begin("f"), folder.remove("f")])
      await expect(change).rejects.toThrow("only a folder or s3:// can be written to");
  });

  it("gets a login and a signed query, which no message and no other server does", async () => {
    const seen: unknown[] = [];
    const noting = (status: number, location = ""): Promise<string> =>
      webServer(({ url, headers }, response) => {
        seen.push([url, headers.authorization]);
        response.writeHead(status, { location }).end();
      });
    const url = await noting(302, `${await noting(403)}/moved`);
    const { address } = await openFolder(`${url.replace("//", "//ann:p%40ss@")}/a/b/?sig=hush`);
    expect(address).toBe(`${url}/a/b`);
    await expect((await openFolder(address)).read("info")).rejects.toThrow(
      new RegExp(`^cannot read "${url}/a/b/info": the server answered 403 Forbidden$`),
    );
    expect(seen).toEqual([
      ["/a/b/info?sig=hush", `Basic ${btoa("ann:p@ss")}`],
      ["/moved", undefined],
    ]);
    expect(() => plainAddressOf(`${url}/a/b?sig=other`)).toThrow('differ only after the "?"');
  });
});

describe("an address", () => {
  it.each([
    ["precomputed://https://example.org/a/", "https://example.org/a"],
    ["zarr3://s3://bucket/a", "s3://bucket/a"],
    ["gs://bucket/a b/|neuroglancer-precomputed:", "https://storage.googleapis.com/bucket/a%20b"],
    ["a?b#c", "a?b#c"],
  ])("%s is %s", (typed, plain) => expect(plainAddressOf(typed)).toBe(plain));

  it("has a parent and a name", async () => {
    const split = (address: string) => openParent(address).then(({ folder, name }) => [folder.address, name]);
    expect(await split("https://example.org/a/b%20c.h5")).toEqual(["https://example.org/a", "b c.h5"]);
    expect(await split("https://example.org/")).toEqual(["https://example.org", ""]);
    expect(localPathOf("precomputed://file:///a/b")).toBe("/a/b");
  });

  it("of another kind is refused", () =>
    expect(openFolder("ftp://ann:pass@host/a")).rejects.toThrow(/with "ftp:\/\/"$/));
});
