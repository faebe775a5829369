import type { DataType } from "../data-type.js";
import { keyvalue } from "../keyvalue/type.js";
import { ACTIONS } from "./actions.js";
import { judgeNeurons } from "./version-merge.js";

export const neuronjson: DataType<object> = {
  ...keyvalue,
  name: "neuronjson",
  version: "0.1",
  listedActions: new Map(Object.values(ACTIONS).map((action) => [action, action])),
  judgeMerge: judgeNeurons,
};
