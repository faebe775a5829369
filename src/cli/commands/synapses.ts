import type { Importer } from "../command.js";

export const synapseImporter: Importer = {
  name: "the import of synapses",
  flags: [],
  recognizes: () => false,
  run: () => Promise.reject(new Error("synapses")),
};
