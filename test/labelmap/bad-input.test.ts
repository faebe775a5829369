import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { DVID } from "../support/dvid-bytes.js";
import { TestServer } from "../support/server.js";
import { BLOCK, slabs, withSlabs } from "../support/slabs.js";
import {
  blockStream,
  encodeMessage,
  hex,
  indexMessage,
  int32s,
  mappingOps,
  sparseVolume,
  streamed,
} from "../support/wire.js";

const server = await TestServer.start();
const labelmap = await withSlabs(server);
await labelmap.post("merge", [1, 2]);

const [stream, plain, row] = [blockStream(slabs(), BLOCK), slabs().bytes, sparseVolume([[0, 0, 0, 4]])];
const after = (bad: Buffer) => Buffer.concat([stream, bad]);
const raw = `raw/0_1_2/${slabs().box}`;

it.each<[string, string, RegExp, (Buffer | string | object)?]>([
  ["POST", "blocks", /block 9,0,0: damaged gzip/, after(streamed([9, 0, 0], gzipSync(DVID.block).subarray(0, -3)))],
  [
    "POST",
    "blocks",
    /block 9,0,0: a sub-block points/,
    after(streamed([9, 0, 0], gzipSync(Buffer.from(DVID.block).fill(9, 56, 57)))),
  ],
  ["POST", "blocks", /holds more than/, after(streamed([9, 0, 0], gzipSync(Buffer.alloc(1e7))))],
  ["POST", "blocks", /claims 2000000000 bytes/, after(int32s(0, 0, 0, 2e9))],
  ["POST", "blocks", /too far out/, after(streamed([2 ** 20, 0, 0], gzipSync(DVID.block)))],
  ["POST", "blocks?scale=3", /no scale 3/, stream],
  ["POST", "blocks?scale=1&downres=true", /needs blocks of scale 0/, stream],
  ["POST", "ingest-supervoxels", /stream ends/, stream.subarray(0, -1)],
  ["POST", raw, /expected 131072 bytes/, plain.subarray(8)],
  ["POST", `${raw}?compression=gzip`, /received more/, gzipSync(Buffer.concat([plain, plain]))],
  ["POST", `${raw}?compression=gzip`, /damaged gzip/, gzipSync(plain).subarray(0, -2)],
  ["POST", `${raw}?compression=lz4`, /damaged lz4/, Buffer.alloc(900, 0xee)],
  ["POST", `${raw}?compression=zip`, /one of gzip, lz4/, plain],
  ["POST", "raw/0_1_2/64_16_16/1_0_0", /multiples of the block size/, plain],
  ["POST", "raw/0_1_2/16000_16000_16000/0_0_0?compression=gzip", /too many voxels/, gzipSync(plain)],
  ["POST", "mappings", /not a protobuf MappingOps/, mappingOps([[1, [3]]]).subarray(0, -1)],
  ["POST", "indices", /not a protobuf LabelIndices/, hex("0aff01")],
  ["POST", "index/3", /that of label 4/, encodeMessage("LabelIndex", indexMessage(4, { "0,0,0": { 4: 1 } }))],
  ["POST", "merge", /JSON list of labels/, "[1, 3"],
  ["POST", "merge", /into itself/, [1, 3, 1]],
  ["POST", "merge", /label 2: there is no such body/, [3, 4, 2]],
  ["POST", "merge", /background/, [1, 0]],
  ["POST", "cleave/1", /not part of label 1/, [2, 3]],
  ["POST", "cleave/1", /all the supervoxels/, [1, 2]],
  ["POST", "renumber", /already exists/, [20, 3, 5, 4]],
  ["POST", "renumber", /pairs/, [20]],
  ["POST", "split-supervoxel/3", /covers none/, row],
  ["POST", "split-supervoxel/1", /covers all/, sparseVolume(slabs().runs(Boolean))],
  ["POST", "split-supervoxel/1?split=2", /label 2 is in use/, row],
  ["POST", "split-supervoxel/1", /not a sparse volume/, row.subarray(0, -1)],
  ["POST", "split/1", /4 voxels of the mask lie outside/, sparseVolume([[10, 0, 0, 10]])],
  ["POST", "nextlabel/0", /1 or more/],
  ["POST", "extents", /lies beyond/, { MinPoint: [9, 0, 0], MaxPoint: [0, 0, 0] }],
  ["POST", "resolution", /above 0/, [8, 0, 8]],
  ["GET", "raw/0_1_2/8_8/0_0_0", /3 numbers/],
  ["GET", "raw/0_1_2/8_8_8/2147483645_0_0", /coordinates go up to/],
  ["GET", "raw/0_1_2/9999_9999_9999/0_0_0", /too many voxels/],
  ["GET", "raw/xy/99999_99999/0_0_0", /too many pixels/],
  ["GET", "blocks/16000_16000_16000/0_0_0", /too many blocks/],
  ["GET", "specificblocks?blocks=1,2", /x, y and z/],
  ["GET", "size/18446744073709551616", /whole number/],
  ["GET", "size/1?supervoxels=maybe", /true or false/],
  ["GET", "sizes?hash=00", /MD5/, [1]],
  ["GET", "sparsevol-by-point/-1_0_0", /background/],
  ["DELETE", "size/1", /no route DELETE/],
])("refuses %s %s with %s, and changes nothing", async (method, path, reason, body) => {
  const before = await labelmap.node.mutationId();
  expect(await labelmap.refusal(method, path, body)).toMatch(reason);
  expect(await labelmap.node.mutationId()).toBe(before);
  expect(await labelmap.get("nextlabel")).toEqual({ nextlabel: 9 });
});

it("refuses every write to a committed version", async () => {
  const committed = await withSlabs(server);
  await committed.post("merge", [1, 2]);
  await committed.node.post("commit");
  const writes = {
    blocks: stream,
    [raw]: plain,
    mappings: mappingOps([[1, [3]]]),
    merge: [1, 3],
    "cleave/1": [2],
    renumber: [20, 1],
  };
  for (const [path, body] of Object.entries({
    ...writes,
    "split/1": row,
    "split-supervoxel/1": row,
    "nextlabel/1": "",
    tags: {},
  }))
    expect(await committed.refusal("POST", path, body)).toMatch(/locked node/);
});
