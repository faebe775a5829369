// The entry point of a crew's thread.
import { move, transferableSymbol, valueSymbol } from "piscina";
import { KnownError } from "../../errors.js";
import { urlSecrets } from "../../files/folders/secrets.js";
import { forPosting } from "../../voxels/messages.js";
import type { TaskName, TaskReply } from "./crew.js";
import * as tasks from "./tasks.js";

interface Order {
  readonly task: TaskName;
  readonly input: never;
  readonly secrets: typeof urlSecrets;
}

export default async function runTask({ task, input, secrets }: Order): Promise<unknown> {
  for (const [url, secret] of secrets) urlSecrets.set(url, secret);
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
