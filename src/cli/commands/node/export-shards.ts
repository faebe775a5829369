import { InvalidInputError, quote } from "../../../errors.js";
import { quoted, type Command } from "../../command.js";
import { JOB_FLAGS, runJob } from "../jobs.js";
import { counted, versionOf } from "../shared.js";

export const exportShardsCommand: Command = {
  name: "export-shards",
  summary: "Writes a labelmap as DVID's Arrow shards, each with its CSV index.",
  details:
    "The files are written from this machine. An open version is exported as of one mutation id. " +
    "If the job is interrupted, the same command goes on with it.",
  operands: {
    "<SPEC>": "The info file of a sharded precomputed volume, which says what each shard holds.",
    "<DEST>": "A folder, or an s3:// URL.",
    "[SCALES]": "How many scales to write, from full resolution down. The default is 1.",
  },
  flags: JOB_FLAGS,
  example: "dvid node 3f8c segmentation export-shards spec.json shards 3",
  async run(invocation) {
    const [[, name], [spec, destination, scales = "1"]] = [invocation.subjects, invocation.operands];
    if (!/^[1-9]\d*$/.test(scales))
      throw new InvalidInputError(`the number of scales is a whole number from 1, not ${quote(scales)}`);
    const labelmap = (await versionOf(invocation)).labelmap(name);
    const { address, token } = await invocation.connect();
    const request = { address: address.href, token, spec, destination, scales: Number(scales) };
    const { exportShards } = await import("../../../transfer/arrow-shards/export.js");
    const result = await runJob(invocation, (job) => exportShards(job, labelmap, request));
    const what = `shard files for data ${quoted(name)}, uuid ${result.asOf} to directory: ${result.directory}`;
    return {
      text:
        `Wrote ${counted(result.shards, "shard")} with ${counted(result.blocks, "block")}\n` +
        `Finished exporting ${result.complete ? "" : "this part of the "}${what}`,
      json: { uuid: labelmap.version.uuid, name, ...result },
    };
  },
};
