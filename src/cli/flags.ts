// Flags stand anywhere on the line, with one dash as in DVID or with two.
import { Command as Parser, CommanderError, Option } from "commander";
import { InvalidInputError } from "../errors.js";

type Switch =
  | "json"
  | "verbose"
  | "help"
  | "version"
  | "readonly"
  | "fullwrite"
  | "stdin"
  | "yes"
  | "supervoxels"
  | "follow"
  | "dryRun"
  | "full"
  | "repair"
  | "commit"
  | "unsharded"
  | "skipEmpty"
  | "skipMissingIds"
  | "sortTags"
  | "keepEmpty"
  | "toCsv"
  | "meshes"
  | "legacy"
  | "inOrder"
  | "nanometres"
  | "sparse";

export type FlagName = keyof typeof OPTIONS;
export type Flags = { readonly [Name in FlagName]?: Name extends Switch ? boolean : string };

/** By the names that commander gives them. */
export const OPTIONS = {
  server: new Option("--server <URL>", "The server. By default DVID_SERVER, or localhost:8000."),
  rpc: new Option("--rpc <HOST:PORT>", "The server as DVID's scripts name it: at this port, or else the one below."),
  user: new Option(
    "--user <NAME>",
    "The user to log with a change. By default your login name. For log and undo, whose changes.",
  ),
  json: new Option("--json", "Give the result as JSON."),
  verbose: new Option("--verbose", "Show each request on standard error."),
  help: new Option("-h, --help", "Show help."),
  version: new Option("-V, --version", "Show the version."),
  readonly: new Option("--readonly", "Refuse every request that would change something."),
  fullwrite: new Option("--fullwrite", "Allow writes to committed versions."),
  stdin: new Option("--stdin", "Read standard input even if it is a terminal."),
  yes: new Option("-y, --yes", "Do not ask first."),
  message: new Option("-m, --message <NOTE>", "The note."),
  supervoxels: new Option("--supervoxels", "Work with supervoxels instead of bodies."),
  follow: new Option("-f, --follow", "Go on printing changes as they are made."),
  since: new Option("--since <MOMENT>", "Only what came after this mutation id or time."),
  until: new Option("--until <MOMENT>", "The last backup that was taken by this time, or the one of this number."),
  repair: new Option("--repair", "Mend what differs, as a logged mutation."),
  commit: new Option("--commit", "Store the recomputed labels."),
  dryRun: new Option("--dry-run", "Say what would be done, and change nothing."),
  part: new Option(
    "--part <I/N>",
    "Do share I of N of the work, counted from 0. Shares can run anywhere, in any order.",
  ),
  threads: new Option("--threads <N>", "By default one for each core."),
  repo: new Option(
    "--repo <UUID>",
    "An open version to import into, by default in a new repo. For a token, its only repo.",
  ),
  name: new Option("--name <NAME>", "The instance's name. By default that of the source."),
  type: new Option(
    "--type <TYPE>",
    "labels or image, by default what the source says or looks like. For the import of a table, synapses. For annotations, point, line, ellipsoid or box.",
  ),
  voxelSize: new Option(
    "--voxel-size <X,Y,Z>",
    "In nanometres. By default what the source says, or 8,8,8. For annotations, 1,1,1.",
  ),
  offset: new Option("--offset <X,Y,Z>", "Where the first voxel goes. By default where the source has it."),
  channel: new Option("--channel <N>", "Only this channel of the source, counted from 0."),
  nanometres: new Option("--nanometres", "The table's positions are in nanometres, not in voxels."),
  sync: new Option("--sync <NAME>", "The labelmap to follow, or none. For synapses, by default the repo's only one."),
  kind: new Option("--kind <COL>", "The table's column that says pre or post. By default the only one that fits."),
  connector: new Option(
    "--connector <COL>",
    "The column whose value joins a pre to its posts. By default connector_id.",
  ),
  mapping: new Option("--mapping <FILE>", "Pairs of supervoxel and body: text, CSV, Excel, Feather or Parquet."),
  id: new Option("--id <COL>", "The table's column of ids. By default the only one that fits."),
  columns: new Option(
    "--columns <A,B>",
    "The table's columns to take, by default all. For annotations and synapses, those of the positions.",
  ),
  properties: new Option("--properties <A,B>", "The table's columns to keep with each annotation."),
  propertySpecs: new Option(
    "--property-specs <JSON>",
    'Such as [{"id": "size", "type": "uint32"}], or a file with that.',
  ),
  relationships: new Option("--relationships <A,B>", "Columns with a segment's id, or a list of ids, in each row."),
  indices: new Option("--indices <LIST>", "Which of id, relationship and space to write. By default all."),
  limit: new Option("--limit <N>", "The annotations in a chunk. By default 10000. With 0, one chunk has all."),
  inOrder: new Option("--in-order", "Give the first rows to the coarsest levels, instead of shuffling."),
  strings: new Option("--strings <A,B>", "Columns that stay text, even if they look like numbers."),
  sheet: new Option("--sheet <NAME>", "The sheet of a workbook, by its name or its number from 1."),
  decimal: new Option("--decimal <MARK>", "point or comma. By default what the table's numbers show."),
  missing: new Option("--missing <WORDS>", "What stands for a missing value. By default NA, NaN, NULL and their kin."),
  textEncoding: new Option("--text-encoding <NAME>", "Such as shift_jis. By default UTF-8, UTF-16 or Windows-1252."),
  skipMissingIds: new Option("--skip-missing-ids", "Pass over the rows whose id is missing or 0."),
  label: new Option("--label <COL>", "The column to show beside each id, and to search."),
  description: new Option(
    "--description <TEXT>",
    "The column that describes each segment. For annotations, a text about them all.",
  ),
  numbers: new Option("--numbers <A,B>", "Columns that have to hold numbers, and stay numbers if they are tags too."),
  tags: new Option("--tags <A,B>", "Columns whose values become tags. By default those of TRUE and FALSE."),
  tagPrefix: new Option(
    "--tag-prefix <MODE>",
    "Which tags begin with their column: all, the default, disambiguate or none.",
  ),
  sortTags: new Option("--sort-tags", "List all tags in one order, not column by column."),
  tagDescriptions: new Option("--tag-descriptions <JSON>", 'Such as {"KC": "Kenyon cell"}, or a file with that.'),
  columnDescriptions: new Option("--column-descriptions <JSON>", 'Such as {"pre": "Outputs"}, or a file with that.'),
  keepEmpty: new Option("--keep-empty", "List even the segments that have no value at all."),
  fillGaps: new Option("--fill-gaps <N>", "The number to write where one is missing. By default NaN."),
  toCsv: new Option("--to-csv", "Read segment properties, and write CSV."),
  full: new Option("--full", "Compare everything, and not only what the mutation records imply."),
  scale: new Option("--scale <N>", "One scale, by its number from 0 or by its key."),
  scales: new Option("--scales <LIST>", "The scales to write, such as 0,1 or 2-5. By default all."),
  levels: new Option(
    "--levels <N>",
    "How many lower scales to make. For annotations, the most spatial levels, by default 7.",
  ),
  factor: new Option("--factor <X,Y,Z>", "By which each lower scale is smaller. By default 2,2,1."),
  sparse: new Option("--sparse", "Leave zeros out of the mode or the mean, so that thin things survive."),
  bounds: new Option(
    "--bounds <X0,Y0,Z0:X1,Y1,Z1>",
    "Only the voxels from the first corner up to, but without, the second.",
  ),
  format: new Option("--format <FORMAT>", "precomputed, the default, or zarr. For streamlines, precomputed or trk."),
  spec: new Option("--spec <FILE>", "An info file that gives the scales, chunks and sharding to write."),
  unsharded: new Option("--unsharded", "Write a file for each chunk."),
  skipEmpty: new Option("--skip-empty", "Leave chunks of zeros out of shards. cloud-volume then needs fill_missing."),
  zCompress: new Option("--z-compress <N>", "Keep one slice in every N + 1."),
  chunkSize: new Option("--chunk-size <X,Y,Z>", "By default 64,64,64."),
  encoding: new Option("--encoding <NAME>", "raw, compressed_segmentation, png, jpeg, or jpeg:QUALITY."),
  translate: new Option("--translate <X,Y,Z>", "Move the volume by so many voxels."),
  dataType: new Option("--data-type <TYPE>", "The type of sample to write, such as uint8 or uint64."),
  range: new Option(
    "--range <LOW,HIGH>",
    "The values that become the type's least and greatest. For floats, by default 0,1.",
  ),
  clip: new Option("--clip <SHARE>", "The share of a slice to saturate at each end, or LOW,HIGH. By default 0.01."),
  meshes: new Option("--meshes", "Also write sharded multi-resolution meshes, from the first scale that is written."),
  labels: new Option("--labels <LIST>", "Only these labels, with commas between them. By default all."),
  legacy: new Option("--legacy", "Write the single-resolution format, with files for each label."),
  error: new Option(
    "--error <NM>",
    "How far simplifying may move a surface. By default 0.6 voxels, and with 0 not at all.",
  ),
  against: new Option("--against <SOURCE>", "Also compare every voxel with this volume."),
  segments: new Option("--segments <IDS>", "The bodies to select and to look at, as in 1001,1002."),
  viewer: new Option("--viewer <URL>", "Where Neuroglancer is. By default DVID_VIEWER, or the server's setting."),
  role: new Option("--role <ROLE>", "read, write or admin."),
  expires: new Option("--expires <WHEN>", "Such as 30m, 12h, 90d or 2030-06-30. For a token, also never."),
  secretFile: new Option("--secret-file <FILE>", "The server's secret, with which to sign here."),
  listen: new Option("--listen <HOST:PORT>", "By default 127.0.0.1:9000."),
} as const;

/** As it is typed, with its two dashes. */
export function spellingOf(name: string): string {
  return `--${name.replaceAll(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** For a command with two uses, of which `use` has none for these flags. */
export function refuseFlagsFor(use: string, flags: Flags, names: readonly FlagName[]): void {
  const given = names.find((name) => flags[name] !== undefined);
  if (given) throw new InvalidInputError(`${use} does not take ${spellingOf(given)}`);
}

/** Every command takes these. */
export const COMMON_FLAGS: readonly FlagName[] = ["server", "rpc", "user", "json", "verbose", "help"];

/** They tune and profile DVID's own process. */
const MEANINGLESS = [
  "--cpuprofile <FILE>",
  "--memprofile <FILE>",
  "--numcpu <N>",
  "--sleep <SECONDS>",
  "--monitor",
].map((flags) => new Option(flags));
/** DVID takes these before any command, and ignores them where they do not apply. */
const DVID_FLAGS = ["readonly", "fullwrite", ...MEANINGLESS.map((option) => option.name())];
const ALL = [...Object.values(OPTIONS), ...MEANINGLESS];

export interface CommandLine {
  readonly flags: Flags;
  readonly words: readonly string[];
  /** The words after `--`, which are never flags or settings. */
  readonly literals: readonly string[];
  readonly unknownFlags: readonly string[];
}

export function parseCommandLine(argv: readonly string[]): CommandLine {
  const end = argv.includes("--") ? argv.indexOf("--") : argv.length;
  const parser = new Parser().exitOverride().configureOutput({ outputError: () => undefined });
  for (const option of ALL) parser.addOption(option);
  try {
    const { operands, unknown } = parser.parseOptions(argv.slice(0, end).flatMap(withTwoDashes));
    // An offset may begin with a minus.
    const isFlag = (word: string): boolean => /^-\D/.test(word);
    return {
      flags: parser.opts(),
      words: [...operands, ...unknown.filter((word) => !isFlag(word))],
      literals: argv.slice(end + 1),
      unknownFlags: unknown.filter(isFlag),
    };
  } catch (cause) {
    throw cause instanceof CommanderError
      ? new InvalidInputError(cause.message.replace(/^error: /, ""), { cause })
      : cause;
  }
}

/** Also reads Go's `-readonly=true` and `-readonly=false`, and `dryrun` as the HTTP API spells it. */
function withTwoDashes(word: string): string[] {
  const [, typed, value] = (/^--?([a-z][a-z-]+)(?:=(.*))?$/s.exec(word) ?? []) as (string | undefined)[];
  if (typed === undefined) return [word];
  const name = typed === "dryrun" ? "dry-run" : typed;
  const isSwitch = ALL.some((option) => option.name() === name && !option.required);
  if (isSwitch && /^(true|t|1)$/i.test(value ?? "")) return [`--${name}`];
  if (isSwitch && /^(false|f|0)$/i.test(value ?? "")) return [];
  return [value === undefined ? `--${name}` : `--${name}=${value}`];
}

/** Of the flags given, those that a command has no use for: DVID's, which it may ignore, and ours, which are mistakes. */
export function idleFlags(flags: Flags, own: readonly FlagName[]): { ignored: string[]; mistaken: string[] } {
  const taken: readonly string[] = [...COMMON_FLAGS, ...own, "stdin"];
  const idle = Object.keys(flags).filter((name) => !taken.includes(name));
  return {
    ignored: idle.filter((name) => DVID_FLAGS.includes(name)),
    mistaken: idle.filter((name) => !DVID_FLAGS.includes(name)),
  };
}
