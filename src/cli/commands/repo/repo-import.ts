import { parseServer } from "../../../client/address.js";
import { InvalidInputError } from "../../../errors.js";
import type { Imported } from "../../../transfer/repo-import/import.js";
import type { Finding } from "../../../transfer/repo-import/report.js";
import { UnfinishedError } from "../../../transfer/reporter.js";
import type { Command, Invocation, Result } from "../../command.js";
import { oneLine } from "../../terminal.js";
import { integerIn } from "../jobs.js";
import { counted, exitingOnSignals } from "../shared.js";

const FINDINGS_SHOWN = 40;

function section(title: string, findings: readonly Finding[]): string[] {
  const lines = findings.slice(0, FINDINGS_SHOWN).map(({ instance, version, what }) => {
    const place = [instance, version].filter(Boolean).join(" at ");
    return `  ${oneLine(`${place}: ${what}`)}`;
  });
  const more = findings.length - lines.length;
  return lines.length === 0
    ? []
    : [`${title}:`, ...lines, ...(more > 0 ? [`  and ${more} more, which --json lists`] : [])];
}

function resultOf({ report, ...imported }: Imported, dryRun: boolean): Result {
  const { root, versions, instances, pending } = imported;
  const { differences, leftBehind, notes } = report;
  const copied = Array.from(report.copied, ([noun, count]) => `${noun} ${count.toLocaleString("en-US")}`);
  const text = [
    `Repo ${root} has ${counted(versions, "version")} and ${counted(instances.length, "instance")}.`,
    dryRun
      ? `An import would work on ${counted(pending.length, "version")}.`
      : `Copied: ${copied.join(", ") || "nothing new"}.`,
    ...section("Left behind", leftBehind),
    ...section("Notes", notes),
    ...section("Differences", differences),
    ...(dryRun || differences.length > 0 ? [] : ["A sample of every version is the same on both servers."]),
  ];
  return {
    text: text.join("\n"),
    json: { ...imported, copied: Object.fromEntries(report.copied), differences, leftBehind, notes },
  };
}

async function run({ operands: [url, uuid], flags, env, terminal, connect }: Invocation): Promise<Result> {
  if (flags.part !== undefined)
    throw new InvalidInputError(
      "a repo import has no parts: each version builds on its parents, and the two servers do all the work. --threads sends more requests at once",
    );
  const [address, width] = [parseServer(url, "the source's URL"), integerIn(flags, "threads", 1, 64)];
  const [{ importRepo }, { clientAt }, { savedToken }] = [
    await import("../../../transfer/repo-import/import.js"),
    await import("../../connect.js"),
    await import("../../logins.js"),
  ];
  // The environment's tokens are the target's. The source sees only that of a login to itself.
  const source = clientAt(address, flags, terminal, { token: await savedToken(address, env) });
  const { client: target } = await connect();
  const { full, dryRun = false } = flags;
  const imported = await exitingOnSignals(() => importRepo({ source, target, uuid, full, dryRun, width }, terminal));
  const result = resultOf(imported, dryRun);
  if (imported.report.differences.length === 0) return result;
  terminal.print(flags.json ? (await import("../../../formats/json.js")).stringifyJson(result.json) : result.text);
  throw new UnfinishedError(
    "the two servers differ. If the source is being edited, run this again" +
      (full ? "" : "; if data was posted to it directly, add --full"),
  );
}

export const importCommand: Command = {
  name: "import",
  summary: "Copy a repo, with all its versions, from a running DVID.",
  details:
    "It then compares a sample of every version on both servers, and fails if anything differs. " +
    "Run it again to go on after an interruption, or to bring over what has changed since. " +
    "--threads is the number of requests under way at once, by default 4. It cannot be run in parts.",
  withoutSubjects: true,
  operands: { "<URL>": "The server to copy from. It is only read.", "<UUID>": "Any version of the repo there." },
  flags: ["full", "dryRun", "threads", "part"],
  example: "dvid repo import http://old-dvid:8000 3f8c",
  run,
};
