import type { Command } from "../command.js";

export const backupCommands: readonly Command[] = [];
