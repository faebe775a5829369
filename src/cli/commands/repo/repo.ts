import type { Group } from "../../command.js";
import { importCommand } from "./repo-import.js";
import { instanceCommands } from "./repo-instances.js";
import { versionCommands } from "./repo-versions.js";
import { UUID } from "../shared.js";

export const repoCommands: Group = {
  name: "repo",
  subjects: { "<UUID>": UUID },
  commands: [...instanceCommands, ...versionCommands, importCommand],
  absent: [
    "migrate",
    "migrate-batch",
    "flatten-metadata",
    "flatten-mutations",
    "transfer-data",
    "limit-versions",
    "push",
  ],
};
