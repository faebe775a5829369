import type { Exporter, Importer } from "../command.js";

export const streamlineImporter: Importer = {
  name: "the import of streamlines",
  flags: [],
  recognizes: () => false,
  run: () => Promise.reject(new Error("streamlines")),
};

export const streamlineExporter: Exporter = {
  name: "the export of streamlines",
  types: [],
  flags: [],
  run: () => Promise.reject(new Error("streamlines")),
};
