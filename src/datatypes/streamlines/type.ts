import type { DataType } from "../data-type.js";
import { keyvalue } from "../keyvalue/type.js";

export const streamlines: DataType = { ...keyvalue, name: "streamlines" };
