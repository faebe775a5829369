// The entry point of a worker thread.
import { move, transferableSymbol, valueSymbol } from "piscina";
import { InvalidInputError } from "../errors.js";
import * as imageScales from "./jobs/image-scales.js";
import * as images from "./jobs/images.js";
import * as meshes from "./jobs/meshes.js";
import * as properties from "./jobs/properties.js";
import * as read from "./jobs/read.js";
import * as regions from "./jobs/regions.js";
import * as tables from "./jobs/tables.js";
import * as write from "./jobs/write.js";
import { forPosting, type JobReply, type JobRequest } from "./messages.js";

const jobs = { ...images, ...imageScales, ...meshes, ...properties, ...read, ...regions, ...tables, ...write };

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
