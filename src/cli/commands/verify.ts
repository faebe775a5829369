import type { Difference, Progress, Verdict } from "../../client/verification.js";
import { InvalidInputError } from "../../errors.js";
import { quoted, type Command, type Invocation } from "../command.js";
import type { Terminal } from "../terminal.js";
import { counted, UUID } from "./shared.js";

/** After a bulk ingest every body lacks its index, so a repair lists no more than this of each sort that it mends. */
const MENDED_LISTED = 20;

const ADVICE: Partial<Record<Difference["Part"], string>> = {
  block:
    "No repair can make the voxels of a damaged block. Put back its pack from a backup, or post the block again " +
    "with ingest-supervoxels and then run this with --repair.",
  mapping: "No repair can make a damaged mapping. Restore a backup.",
  value: "No repair can make a damaged value. Put back its pack from a backup, or post the value again.",
};

export function showingProgress(terminal: Terminal): (progress: Progress) => void {
  return ({ Stage, Done, Total }) => terminal.progress(Stage, Done, Total);
}

/** Differences are written as they come, since there can be millions. */
interface Listing {
  add(difference: Difference): Promise<void>;
  /** What ends the output. */
  end(verdict: Verdict): string;
}

async function jsonListing(terminal: Terminal): Promise<Listing> {
  const { stringifyJson } = await import("../../formats/json.js");
  const opening = '{"Differences":[';
  let listed = 0;
  return {
    add: (difference) => terminal.printLine((listed++ === 0 ? opening : ",") + stringifyJson(difference)),
    end: (verdict) => `${listed === 0 ? opening : ""}],${stringifyJson(verdict).slice(1)}`,
  };
}

function textListing(terminal: Terminal, name: string, mendedListed: number): Listing {
  const mendable = new Map<string, number>();
  return {
    async add({ Kind, Part, Message, Mendable }) {
      const sort = `${Kind} ${Part}`;
      if (Mendable) mendable.set(sort, (mendable.get(sort) ?? 0) + 1);
      if (!Mendable || (mendable.get(sort) ?? 0) <= mendedListed) await terminal.printLine(`${sort}: ${Message}`);
    },
    end({ UUID: uuid, MutationID, Checked, Found, Remaining, Commits }) {
      const unlisted = [...mendable].filter(([, count]) => count > mendedListed);
      const read = Object.entries(Checked).map(([things, count]) => `${things}: ${count.toLocaleString("en-US")}`);
      const outcome = Found === 0 ? "is clean" : `${Commits ? "had" : "has"} ${counted(Found, "difference")}`;
      return [
        ...unlisted.map(([sort, count]) => `${sort}: and ${count - mendedListed} more`),
        `${quoted(name)} ${outcome} at ${uuid}@${MutationID} (${read.join(", ") || "it is empty"})`,
        ...(Commits ? [`Mended ${Found - Remaining} in ${counted(Commits, "mutation")}`] : []),
      ].join("\n");
    },
  };
}

async function verify({ operands: [uuid, name], flags, terminal, connect }: Invocation): Promise<undefined> {
  const instance = (await (await connect()).client.version(uuid)).labelmap(name);
  if (flags.repair) await instance.requireLabels("--repair");
  const listing = flags.json
    ? await jsonListing(terminal)
    : textListing(terminal, name, flags.repair ? MENDED_LISTED : Infinity);
  const advice = new Set<string | undefined>();
  const onDifference = (difference: Difference): Promise<void> => {
    if (!difference.Mendable) advice.add(ADVICE[difference.Part]);
    else if (!flags.repair) advice.add("--repair mends what can be recomputed from the blocks and the mapping.");
    return listing.add(difference).catch((cause: unknown) => {
      // A reader that leaves early is usually no failure, and here it must not pass for a clean result.
      throw new InvalidInputError(`${quoted(name)} has differences, and their list was cut short`, { cause });
    });
  };
  const options = { onDifference, onProgress: showingProgress(terminal) };
  const verdict = await (flags.repair ? instance.repair(options) : instance.verify(options));

  terminal.print(listing.end(verdict));
  if (verdict.Remaining === 0) return undefined;
  for (const remark of advice) if (remark) terminal.say(remark);
  throw new InvalidInputError(
    `${quoted(name)} ${flags.repair ? "still " : ""}has ${counted(verdict.Remaining, "difference")}`,
  );
}

export const verifyCommands: readonly Command[] = [
  {
    name: "verify",
    summary: "Checks an instance for damage, and a labelmap against what its blocks and mapping give.",
    details:
      "It lists each difference in the indices, sizes, lower scales, extents and counters, and fails if one remains. " +
      "The server goes on serving, and the check sees one moment of its log. " +
      "--repair also builds what ingest-supervoxels leaves out, and the scales of a raised MaxDownresLevel.",
    operands: { "<UUID>": UUID, "<NAME>": "A data instance." },
    flags: ["repair"],
    example: "dvid verify 3f8c segmentation",
    run: verify,
  },
];
