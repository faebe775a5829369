import { mkdirSync, writeFileSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { upTo } from "../../src/collections.js";
import { mapAhead } from "../../src/concurrency.js";
import { readRequired } from "../../src/files/folders/folder.js";
import { S3Folder } from "../../src/files/folders/s3.js";
import { describeReading, describeWriting, namesIn, noise, textOf } from "../files/folder.suite.js";
import { freshFolder } from "../support/folders.js";
import { faultyProxy, flaky, HASTY, type Fault } from "../support/web.js";
import { startSeaweed } from "./seaweed.js";

const { endpoint, env, client } = await startSeaweed();
let folders = 0;
const fresh = (changes = {}) => S3Folder.open(`s3://lab/folder ${folders++}/`, { ...env, ...changes }, HASTY);
const through = async (faultFor: (incoming: IncomingMessage) => Fault) =>
  fresh({ AWS_ENDPOINT_URL: await faultyProxy(endpoint, faultFor) });

for (const [title, open] of Object.entries({ S3: () => fresh(), "S3 over a flaky network": () => through(flaky(1)) })) {
  describeReading(title, () => open().then((folder) => ({ folder, writer: folder })));
  describeWriting(title, open);
}

describe("S3", () => {
  it("lists more than one page", async () => {
    const [folder, names] = [await fresh(), upTo(25).map((number) => `file ${100 + number}`)];
    for await (const done of mapAhead(names, 8, (name) => folder.write(name, Buffer.of(1)))) void done;
    let pages = 0;
    const paging = await faultyProxy(endpoint, ({ url }) => (response) => {
      pages++;
      void client.fetch(`${endpoint}${url}&max-keys=10`).then(async (page) => response.end(await page.text()));
    });
    expect(await namesIn(await S3Folder.open(folder.address, { ...env, AWS_ENDPOINT_URL: paging }))).toEqual(names);
    expect(pages).toBe(3);
  });

  it("decodes an object that is stored gzipped, as cloud-volume's are", async () => {
    const headers = { "Content-Encoding": "gzip" };
    await client.fetch(`${endpoint}/lab/zipped/chunk`, { method: "PUT", headers, body: gzipSync("0123456789") });
    const folder = await S3Folder.open("s3://lab/zipped", env);
    expect([await textOf(folder, "chunk"), await textOf(folder, "chunk", 2, 3)]).toEqual(["0123456789", "234"]);
  });

  it.each([
    ["InternalError", undefined],
    ["InvalidPart", /cannot write "s3:.*file": S3 answered InvalidPart: Oh$/],
  ])("sees %s in an answer whose status is 200", async (code, failure) => {
    let tries = 0;
    const folder = await through(({ method, url }) =>
      method === "POST" && url?.includes("uploadId") && tries++ === 0
        ? (response) => response.end(`\n\n<Error><Code>${code}</Code><Message>Oh.</Message></Error>`)
        : undefined,
    );
    const [draft, bytes] = [await folder.begin("file"), noise(9 * 2 ** 20)];
    await draft.append(bytes);
    if (failure) return expect(draft.finish()).rejects.toThrow(failure);
    await draft.finish();
    expect(bytes.equals(await readRequired(folder, "file"))).toBe(true);
  });

  it("claims a file in a store that has no conditions", async () => {
    const folder = await through(({ headers }) => (headers["if-none-match"] ? 501 : undefined));
    for (const text of ["first", "second"]) await folder.writeIfAbsent("claim", Buffer.from(text));
    expect(await textOf(folder, "claim")).toBe("first");
  });

  it("signs for the region that the store names", async () => {
    const folder = await through(({ headers }) =>
      headers.authorization?.includes("/eu-west-2/")
        ? (response) => response.end("found")
        : (response) => response.writeHead(301, { "x-amz-bucket-region": "eu-west-2" }).end(),
    );
    expect(await textOf(folder, "file")).toBe("found");
  });

  it("reads an open bucket without credentials, and says what a closed one needs", async () => {
    await (await S3Folder.open("s3://open", env)).write("file", Buffer.from("public"));
    const anonymous = { HOME: env.HOME, AWS_ENDPOINT_URL: endpoint };
    expect(await textOf(await S3Folder.open("s3://open", anonymous), "file")).toBe("public");
    await expect(textOf(await S3Folder.open("s3://lab", anonymous), "up")).rejects.toThrow(
      /cannot read "s3:\/\/lab\/up": S3 answered AccessDenied.*set AWS_ACCESS_KEY_ID/,
    );
  });

  it("takes a profile from AWS's files", async () => {
    const HOME = freshFolder();
    mkdirSync(join(HOME, ".aws"));
    const keys = `aws_access_key_id = ${env.AWS_ACCESS_KEY_ID}\r\naws_secret_access_key=${env.AWS_SECRET_ACCESS_KEY}`;
    writeFileSync(
      join(HOME, ".aws/credentials"),
      `[default]\r\naws_access_key_id = no\r\n\r\n[lab]\r\n# ours\r\n${keys}`,
    );
    writeFileSync(join(HOME, ".aws/config"), `[profile lab]\ns3 =\n  endpoint_url = ${endpoint}\nregion = eu-west-2\n`);
    expect(await textOf(await S3Folder.open("s3://lab", { HOME, AWS_PROFILE: "lab" }), "up")).toBe("up");
    await expect(S3Folder.open("s3://lab", { HOME, AWS_PROFILE: "lob" })).rejects.toThrow("has no such profile");
    await expect(S3Folder.open("s3://lab", { HOME })).rejects.toThrow("only one is set");
  });

  it("names a wrong secret and an absent bucket", async () => {
    await expect((await fresh({ AWS_SECRET_ACCESS_KEY: "wrong" })).read("file")).rejects.toThrow(
      "SignatureDoesNotMatch",
    );
    await expect((await S3Folder.open("s3://none", env)).read("file")).rejects.toThrow("NoSuchBucket");
  });
});
