import type { DataType } from "../data-type.js";
import { describe } from "./info.js";
import { parseSettings, type LabelmapSettings } from "./settings.js";
import { judgeMerge } from "./version-merge.js";
import { EDIT_ACTIONS } from "./volume.js";

export const labelmap: DataType<LabelmapSettings> = {
  name: "labelmap",
  version: "0.1",
  compression: () => "gzip compression, level -1",
  listedActions: new Map(EDIT_ACTIONS.map((action) => [action, `${action}-complete`])),
  parseSettings,
  describe,
  judgeMerge,
};

/** The name that older clients ask for. */
export const labelarray: DataType<LabelmapSettings> = { ...labelmap, name: "labelarray" };
