import type { DataType } from "../data-type.js";
import { keyvalue } from "../keyvalue/type.js";

export const skeletons: DataType = { ...keyvalue, name: "skeletons" };
