import type { DataType } from "../data-type.js";

export const annotation: DataType<object> = {
  name: "annotation",
  version: "0.1",
  compression: "No compression, level -1",
  listedActions: new Map(),
  parseSettings: () => ({}),
  describe: () => Promise.resolve({ Extended: {} }),
  judgeMerge: ({ contested }) => Promise.resolve({ conflicts: [`${contested.length} keys`] }),
};
