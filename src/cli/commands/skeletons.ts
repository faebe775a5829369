import type { Exporter, Importer } from "../command.js";

export const skeletonImporter: Importer = {
  name: "the import of skeletons",
  flags: [],
  recognizes: () => false,
  run: () => Promise.reject(new Error("skeletons")),
};

export const skeletonExporter: Exporter = {
  name: "the export of skeletons",
  types: [],
  flags: [],
  run: () => Promise.reject(new Error("skeletons")),
};
