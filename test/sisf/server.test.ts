import { mkdirSync, renameSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { loggedPath } from "../../src/http/access.js";
import { Traffic } from "../../src/http/monitoring/traffic.js";
import { parseConfig } from "../../src/server/config/config.js";
import { freshFolder } from "../support/folders.js";
import { TestServer } from "../support/server.js";
import { expected, SIZE, sisfServer, wordsIn, writeArchive } from "./archives.js";

const around = await writeArchive(freshFolder());
mkdirSync(join(around, "root"));
const { server, root, sisf, add } = await sisfServer(join(around, "root"));
const WHOLE = "1/0-21_0-14_0-9";

const rowsOf = (page: string) =>
  page.split("<tr>").map((row) => Array.from(row.matchAll(/<td.*?>(.*?)<\/td>/g), (cell) => cell[1]));

it("takes its root from the configuration, and has no routes without one", async () => {
  expect(parseConfig({ path: "/etc/lab/config.toml", text: '[sisf]\nroot = "sisf"' }, {}).sisfRoot).toBe(
    "/etc/lab/sisf",
  );
  const { api } = await TestServer.start();
  for (const path of ["sisf/", "sisf/a/info"])
    expect(await api.refusal("GET", path, undefined, 404)).toContain("[sisf]");
  for (const path of ["sisf", "sisf/"]) expect(await server.api.text(path)).toBe("Server is up!");
});

describe("a request stays within the archives", () => {
  it("whatever the dataset's name", async () => {
    await Promise.all(
      ["beside", "root", "root/.hidden", "root/deep/er"].map((path) => writeArchive(join(around, path))),
    );
    const outside = ["..", "../beside", join(around, "beside"), "deep/../../beside", "..\\beside", "..+token=a"];
    for (const name of [...outside, ".", ".hidden", "deep/er", "deep", "a\0", "é".repeat(200)])
      await sisf.refusal("GET", `${encodeURIComponent(name).replaceAll(".", "%2e")}/info`, undefined, 404);
    for (const path of ["../info", "../beside/info"]) expect((await sisf.send("GET", path)).status).not.toBe(200);
  });

  it("though an archive, its folders and its files may be links", async () => {
    const archive = await add();
    for (const part of [
      "data/chunk_0_0_0.0.1X.data",
      "meta/chunk_0_0_0.0.1X.meta",
      "metadata.bin",
      "data",
      "meta",
      "",
    ]) {
      const [here, there] = [join(archive.folder, part), join(freshFolder(), `moved-${part.split("/").at(-1)}`)];
      renameSync(here, there);
      symlinkSync(there, here);
    }
    expect(wordsIn(await archive.bytes(WHOLE))).toEqual(expected([0, 0, 0], SIZE));
  });

  it.each(["data/chunk_0_0_0.0.1X.data", "meta/chunk_0_0_0.0.1X.meta", "metadata.bin"])(
    "if %s is a link to another kind of file",
    async (part) => {
      const [archive, other] = [await add({ isZstd: false }), join(freshFolder(), "notes.txt")];
      renameSync(join(archive.folder, part), other);
      symlinkSync(other, join(archive.folder, part));
      expect(await archive.refusal("GET", WHOLE)).toContain(`"${archive.name}/${part}" is a link to a file whose name`);
    },
  );
});

describe("a dataset's name", () => {
  it("has to bring a token for the voxels of an archive that lists some", async () => {
    const { folder } = await add({}, "kept");
    await sisf.bytes(`kept+token=any/${WHOLE}`);
    writeFileSync(join(folder, ".sisf_access"), "first\r\n\r\nsecond\r\n");
    await sisf.get("kept/info");
    for (const path of [WHOLE, `raw_access/0,0,0,0/1/0-1_0-1_0-1`, "tracing/1,1,1/2,2,2", "meanshift/1,1,1"]) {
      for (const id of ["kept", "kept+token=", "kept+token=third"])
        await sisf.refusal("GET", `${id}/${path}`, undefined, 403);
      for (const token of ["first", "second"]) await sisf.bytes(`kept+token=${token}/${path}`);
    }
    expect(await sisf.text("performance")).not.toContain("second");
    expect(loggedPath("/sisf/kept+token=first/info?a=b")).toBe("/sisf/kept+token=.../info");
  });

  it("opens nothing if the list of tokens is out of reach", async () => {
    const archive = await add();
    symlinkSync(join(around, "absent"), join(archive.folder, ".sisf_access"));
    await archive.refusal("GET", WHOLE, undefined, 403);
  });

  it("may hold a plus, and not a filter", async () => {
    await add({}, "GFP+");
    await sisf.get("GFP+/info");
    expect(await sisf.refusal("GET", "GFP++gamma=2/info")).toContain('the filter "gamma" is not served');
  });
});

describe("the pages", () => {
  it("list the archives, with the reason for one that is damaged", async () => {
    await add({ channels: 2, scales: [1, 2] }, "brain 1");
    truncateSync(join((await add({}, "brain 2")).folder, "metadata.bin"), 9);
    const { text } = await sisf.send("GET", "inventory", undefined, { "X-URL-Base": "https://lab.example/" });
    expect(rowsOf(text).filter(([name]) => name?.startsWith("brain"))).toEqual([
      ["brain 1", ..."2 21 14 9 10 12 20 12 8 6 1,2 precomputed://https://lab.example/brain%201".split(" ")],
      ["brain 2", expect.stringContaining("cut short")],
    ]);
    for (const absent of [root, "hidden", "deep"]) expect(text).not.toContain(absent);
    expect(await sisf.text("inventory")).toContain(`precomputed://${sisf.server.url}/sisf/brain%201`);
  });

  it("count reads and addresses, and keep names as text", async () => {
    const markup = "<img src=x>&";
    const archive = await add({}, markup);
    for (const box of ["0-2_0-3_0-4", "1-3_1-4_1-5"])
      await archive.send("GET", `1/${box}`, undefined, { "X-Forwarded-For": markup });
    const [inventory, performance, access] = await Promise.all(
      ["inventory", "performance", "access"].map((page) => sisf.send("GET", page, undefined, { "X-URL-Base": markup })),
    );
    for (const { text, headers } of [inventory, performance, access]) {
      expect(headers["content-type"]).toContain("text/html");
      expect(text).not.toContain("<img");
    }
    const [shown, number] = ["&#60;img src=x&#62;&#38;", expect.stringMatching(/^\d+$/) as string];
    expect(rowsOf(performance.text)).toContainEqual([`${shown} / READ / 1`, "2×3×4", number, number, "2"]);
    expect(rowsOf(access.text)).toEqual(
      expect.arrayContaining([
        [shown, "2"],
        ["127.0.0.1", number],
      ]),
    );
  });

  it("have a bounded number of rows", async () => {
    const traffic = new Traffic();
    for (const turn of upTo(10_100)) {
      traffic.countHit(`address ${turn}`);
      await traffic.timed("read", [turn, 1, 1], () => Promise.resolve());
    }
    expect([traffic.hits.size, traffic.timings.size]).toEqual([10_000, 10_000]);
  });
});
