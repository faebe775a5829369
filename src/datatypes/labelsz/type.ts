import type { DataType } from "../data-type.js";

export const labelsz: DataType<object> = {
  name: "labelsz",
  version: "0.1",
  compression: "No compression, level -1",
  listedActions: new Map(),
  parseSettings: () => ({}),
  describe: () => Promise.resolve({ Extended: {} }),
  judgeMerge: ({ contested }) => Promise.resolve({ conflicts: [`${contested.length} keys`] }),
};
