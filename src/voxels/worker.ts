// The entry point of a worker thread.
import { move, transferableSymbol, valueSymbol } from "piscina";
import { InvalidInputError } from "../errors.js";
import * as jobs from "./jobs/all.js";
import { forPosting, type JobReply, type JobRequest } from "./messages.js";

export default async function runJob({ job, input }: JobRequest): Promise<unknown> {
  let reply: JobReply;
  try {
    reply = { output: await jobs[job](input as never) };
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    reply = { refusal: error.message };
  }
  const { value, transfer } = forPosting(reply, () => true);
  return move({ [valueSymbol]: value, [transferableSymbol]: transfer });
}
