// An upload that is refused before its end must not hold up the next request on its connection.
import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { startProxy } from "../cluster/proxy.js";
import { TestServer } from "../support/server.js";

const server = await TestServer.start();
const proxy = await startProxy([server]);
const HALF = Buffer.alloc(2 ** 20, 0xfe);

/** Sends half of a body, waits for the answer, and then sends the rest and a second request. */
async function statusesOf(url: string, path: string): Promise<string[]> {
  const { hostname, port, host } = new URL(url);
  const socket = connect(Number(port), hostname).setEncoding("latin1");
  onTestFinished(() => void socket.destroy());
  let answers = "";
  socket.on("data", (text: string) => (answers += text));
  socket.write(`POST ${path} HTTP/1.1\r\nHost: ${host}\r\nContent-Length: ${2 * HALF.length}\r\n\r\n`);
  socket.write(HALF);
  while (!/\r\n\r\n.*\n/s.test(answers)) await once(socket, "data");
  socket.write(HALF);
  socket.write(`GET /api/server/info HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`);
  await once(socket, "end");
  return answers.match(/(?<=^HTTP\/1\.1 )\d+/gm) ?? [];
}

describe.each([
  ["the server", server],
  ["the cluster's proxy", proxy],
])("%s", (_, { url }) => {
  it.each([
    ["labelmap", "raw/0_1_2/64_64_64/1_0_0"],
    ["labelmap", "raw/0_1_2/64_64_64/0_0_0?compression=gzip"],
    ["labelmap", "blocks"],
    ["labelmap", "ingest-supervoxels"],
    ["skeletons", "load"],
    ["streamlines", "streamlines"],
    ["tarsupervoxels", "load"],
  ])("answers the request after a refused POST to %s %s", async (type, route) => {
    const { node } = await server.create(type, type === "tarsupervoxels" ? { Extension: "obj" } : {});
    expect(await statusesOf(url, `/api/node/${node.uuid}/data/${route}`)).toEqual(["400", "200"]);
  });
});
