import type { Point } from "../../src/formats/geometry.js";
import type { Instance } from "./api.js";
import type { TestServer } from "./server.js";
import { Voxels } from "./voxels.js";

export const BLOCK: Point = [16, 16, 16];

/** Four blocks in a row. Supervoxel 1 fills x from 0 to 7, 2 from 8 to 15, and so on up to 8. Each has 2,048 voxels. */
export const slabs = (): Voxels => Voxels.painted([0, 0, 0], [64, 16, 16], (x) => 1 + (x >> 3));

export function emptyLabelmap(server: TestServer, settings = {}): Promise<Instance> {
  return server.create("labelmap", { BlockSize: BLOCK.join(), MaxDownresLevel: "2", ...settings }, "segmentation");
}

export async function put(labelmap: Instance, voxels: Voxels): Promise<void> {
  await labelmap.post(`raw/0_1_2/${voxels.box}`, voxels.bytes);
}

export async function withSlabs(server: TestServer, settings = {}): Promise<Instance> {
  const labelmap = await emptyLabelmap(server, settings);
  await put(labelmap, slabs());
  return labelmap;
}
