import type { Group } from "../command.js";

export const precomputedCommands: Group = {
  name: "precomputed",
  subjects: {},
  absent: [],
  commands: [],
};
