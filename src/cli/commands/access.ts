import type { Command } from "../command.js";

export const accessCommands: readonly Command[] = [];
