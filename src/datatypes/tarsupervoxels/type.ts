import type { DataType } from "../data-type.js";
import { keyvalue } from "../keyvalue/type.js";
import { ACTIONS } from "./files.js";
import { parseSettings, type TarSettings } from "./settings.js";

export const tarsupervoxels: DataType<TarSettings> = {
  ...keyvalue,
  name: "tarsupervoxels",
  version: "0.1",
  listedActions: new Map(Object.values(ACTIONS).map((action) => [action, action])),
  parseSettings,
  describe: ({ instance }) => Promise.resolve({ Extended: { Extension: instance.settings.extension } }),
};
