import { Help } from "commander";
import { subjectsOf, usageOf, type Command, type Group, type Result } from "./command.js";
import { COMMON_FLAGS, OPTIONS, spellingOf, type FlagName } from "./flags.js";
import { findTopic, GROUPS } from "./lookup.js";

type Item = readonly [term: string, meaning: string];

const WIDTH = 100;
const INTRODUCTION = `labelvault: a versioned label-volume server that speaks DVID's API.
Most commands are clients of a running server. Not so are serve, store, restore, precomputed, properties and annotations.`;
const ENVIRONMENT: readonly Item[] = [
  ["DVID_SERVER", "The server's address."],
  ["DVID_TOKEN", "Your token for that server, in place of a login."],
  ["DVID_ADMIN_TOKEN", "Sent to the routes that are for administrators, and to no others."],
  ["DVID_VIEWER", "The Neuroglancer that links open."],
];

const layout = Object.assign(new Help(), { helpWidth: WIDTH });

function section(title: string, items: readonly Item[]): string {
  const width = Math.max(...items.map(([term]) => term.length));
  const lines = items.map(([term, meaning]) => layout.formatItem(term, width, meaning, layout));
  return items.length > 0 ? [`${title}:`, ...lines].join("\n") : "";
}

function flagSection(names: readonly FlagName[]): string {
  return section(
    "Flags, with one dash or two",
    [...new Set(names)].map((name) => [OPTIONS[name].flags, OPTIONS[name].description]),
  );
}

function commandSection(group: Group): string {
  const title = ["dvid", group.name, ...Object.keys(group.subjects), "<COMMAND>"].filter(Boolean).join(" ");
  return section(
    title,
    group.commands.map(({ name, summary }) => [name, summary]),
  );
}

function describe(group: Group, command: Command): object {
  const { summary, details, operands, settings, flags = [], example } = command;
  const allFlags = [...flags, ...COMMON_FLAGS].map((name) => [spellingOf(name), OPTIONS[name].description] as const);
  const usage = `dvid ${usageOf(group, command)}`;
  return {
    usage,
    summary,
    details,
    operands: { ...subjectsOf(group, command), ...operands },
    settings,
    flags: Object.fromEntries(allFlags),
    example,
  };
}

/** On the command or the group that the words name, or on all. */
export function helpOn(words: readonly string[]): Result {
  const { group, command } = findTopic(words);
  const page = (...parts: string[]): string => parts.filter(Boolean).join("\n\n");
  if (group && command) {
    const text = page(
      `Usage: dvid ${usageOf(group, command)}`,
      layout.boxWrap(`${command.summary} ${command.details ?? ""}`.trim(), WIDTH),
      section("Arguments", Object.entries({ ...subjectsOf(group, command), ...command.operands })),
      section("Settings, in any letter case", Object.entries(command.settings ?? {})),
      flagSection([...(command.flags ?? []), ...COMMON_FLAGS]),
      `Example:\n  ${command.example}`,
    );
    return { text, json: describe(group, command) };
  }
  const groups = group ? [group] : GROUPS;
  const text = page(
    `Usage: dvid [FLAGS] ${group ? [group.name, ...Object.keys(group.subjects), ""].join(" ") : ""}<COMMAND> ...`,
    group ? "" : INTRODUCTION,
    ...groups.map(commandSection),
    flagSection(group ? COMMON_FLAGS : [...COMMON_FLAGS, "version"]),
    section("Environment", ENVIRONMENT),
    `Examples:\n${groups.map(({ commands }) => `  ${commands[0].example}`).join("\n")}`,
    "Each command has its own --help.",
  );
  return { text, json: groups.flatMap((each) => each.commands.map((one) => describe(each, one))) };
}
