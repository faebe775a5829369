import type { DataType } from "../data-type.js";
import { ELEMENT_ACTIONS } from "./commits.js";
import { judgeMerge } from "./version-merge.js";

export const annotation: DataType<object> = {
  name: "annotation",
  version: "0.1",
  compression: () => "No compression, level -1",
  listedActions: new Map(ELEMENT_ACTIONS.map((action) => [action, action])),
  parseSettings: () => ({}),
  describe: () => Promise.resolve({ Extended: {} }),
  judgeMerge,
};
