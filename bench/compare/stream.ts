// One upload and one download of 4 GB, and the most memory that the server has meanwhile.
import assert from "node:assert/strict";
import { once } from "node:events";
import { request, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { encodeBlockStream } from "../../dist/formats/labels/block-stream.js";
import { millisecondsOf } from "../timing.js";
import { Target } from "./target.js";
import type { Trial } from "./trial.js";

const BYTES = 4e9;

export async function streamRows({ server, transport, sample, report }: Trial): Promise<void> {
  const seg = await Target.create(transport);
  const copyBytes = encodeBlockStream(sample.blocks).length;
  const copies = Math.ceil(BYTES / copyBytes);
  function* blocks(): Generator<Uint8Array> {
    for (let copy = 0; copy < copies; copy++)
      yield encodeBlockStream(
        sample.blocks.map(({ coord: [x, y, z], bytes }) => ({ coord: [x, y, z + copy * sample.extent[2]], bytes })),
      );
  }
  const measure = async (what: string, work: () => Promise<void>): Promise<void> => {
    const timed = millisecondsOf(work);
    report(`${what}: most memory, MiB`, await server.mostMemoryDuring(timed));
    report(`${what}, ms`, await timed);
  };

  await measure("POST blocks, indexed: 4 GB", async () => {
    const upload = request(seg.urlOf(server.url, "blocks"), { method: "POST", agent: false });
    const [[answer]] = await Promise.all([
      once(upload, "response") as Promise<[IncomingMessage]>,
      pipeline(blocks, upload),
    ]);
    assert.equal(answer.statusCode, 200, await text(answer));
  });
  await measure("GET blocks: 4 GB", async () => {
    const size = sample.extent.map((side, axis) => 64 * side * (axis === 2 ? copies : 1)).join("_");
    const url = seg.urlOf(server.url, `blocks/${size}/0_0_0?compression=blocks`);
    const [answer] = (await once(request(url).end(), "response")) as [AsyncIterable<Buffer>];
    let received = 0;
    for await (const chunk of answer) received += chunk.length;
    assert.equal(received, copies * copyBytes);
  });
}
