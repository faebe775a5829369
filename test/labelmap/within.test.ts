import { expect, it } from "vitest";
import { TestServer } from "../support/server.js";
import { Voxels } from "../support/voxels.js";
import { blockStream } from "../support/wire.js";

it("posted blocks change only the voxels within a box, and the extents reach no further", async () => {
  const labels = await (await TestServer.start()).create("labelmap", { BlockSize: "16,16,16" });
  const [ones, twos] = [1, 2].map((label) => Voxels.painted([0, 0, 0], [48, 16, 16], () => label));
  await labels.post("blocks?within=1,0,0,20,15,9", blockStream(ones, [16, 16, 16]));
  await labels.post("blocks?within=19,0,0,22,15,9", blockStream(twos, [16, 16, 16]));
  const expected = Voxels.painted([0, 0, 0], [48, 16, 16], (x, _, z) =>
    x < 1 || x > 22 || z > 9 ? 0 : x < 19 ? 1 : 2,
  );
  expect((await labels.bytes(`raw/0_1_2/${expected.box}`)).equals(expected.bytes)).toBe(true);
  expect(await labels.get("sizes", [1, 2])).toEqual([18 * 160, 4 * 160]);
  expect((await labels.get("info")).Extents).toEqual({ MinPoint: [1, 0, 0], MaxPoint: [22, 15, 9] });
  expect(await labels.refusal("POST", "blocks?within=5,0,0,4,9,9", "")).toContain("lies beyond the second");
});
