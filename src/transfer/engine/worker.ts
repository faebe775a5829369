// The entry point of a crew's thread.
import { move, transferableSymbol, valueSymbol } from "piscina";
import { KnownError } from "../../errors.js";
import { forPosting } from "../../voxels/messages.js";
import type { TaskName, TaskReply } from "./crew.js";
import * as tasks from "./tasks.js";

export default async function runTask({ task, input }: { task: TaskName; input: never }): Promise<unknown> {
  let reply: TaskReply;
  try {
    reply = { output: await tasks[task](input) };
  } catch (error) {
    if (!(error instanceof KnownError)) throw error;
    reply = { failure: error.message };
  }
  const { value, transfer } = forPosting(reply, () => true);
  return move({ [valueSymbol]: value, [transferableSymbol]: transfer });
}
