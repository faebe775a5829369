import { quoted, type Exporter, type Importer, type Invocation, type Result } from "../command.js";
import { refuseFlagsFor } from "../flags.js";
import { choiceIn, runJob } from "./jobs.js";
import { counted, exitingOnSignals } from "./shared.js";

const TRK_ENDING = /\.trk(\.gz)?$/i;
const ANNOTATION_FLAGS = ["unsharded", "threads"] as const;

async function load({ operands, flags, terminal, connect }: Invocation): Promise<Result> {
  const [{ client }, { importStreamlines }] = await Promise.all([
    connect(),
    import("../../transfer/streamlines/import.js"),
  ]);
  const { uuid, name, type, tractogram } = await importStreamlines(client, operands[0], flags, terminal);
  const { Streamlines: streamlines, Points: points, Scalars, Properties } = tractogram;
  const [scalars, properties] = [Scalars, Properties].map((fields) => fields.map((field) => field.name));
  const facts = [counted(streamlines, "streamline"), counted(points, "point")];
  if (scalars.length > 0) facts.push(`scalars ${scalars.map(quoted).join(" ")}`);
  if (properties.length > 0) facts.push(`properties ${properties.map(quoted).join(" ")}`);
  return {
    text: `Imported ${quoted(name)} [${type}] in version ${uuid}\n${facts.join(", ")}`,
    json: { uuid, name, type, streamlines, points, scalars, properties },
  };
}

export const streamlineImporter: Importer = {
  name: "the import of streamlines",
  flags: [],
  // An address on the web may go on with a signature.
  recognizes: ({ operands }) => TRK_ENDING.test(operands[0].replace(/(?<=^https?:.*)\?.*/i, "")),
  run: load,
};

async function write(invocation: Invocation): Promise<Result> {
  const { flags, terminal, connect } = invocation;
  const [uuid, name, address] = invocation.operands;
  const format =
    choiceIn(flags, "format", ["precomputed", "trk"]) ?? (TRK_ENDING.test(address) ? "trk" : "precomputed");
  if (format === "trk") refuseFlagsFor("the export of a .trk file", flags, ANNOTATION_FLAGS);
  const [{ client }, { exportLines, exportTrk }] = await Promise.all([
    connect(),
    import("../../transfer/streamlines/export.js"),
  ]);
  const request = { version: await client.version(uuid), name, address };
  const { destination, asOf, streamlines } = await (format === "trk"
    ? exitingOnSignals(() => exportTrk(request, terminal))
    : runJob(invocation, (job) => exportLines(job, request, flags.unsharded)));
  return {
    text: `Wrote ${counted(streamlines, "streamline")} to ${destination}, as of ${asOf}`,
    json: { destination, uuid: asOf, name, format, streamlines },
  };
}

export const streamlineExporter: Exporter = {
  name: "the export of streamlines",
  types: ["streamlines"],
  flags: ["format", ...ANNOTATION_FLAGS],
  run: write,
};
