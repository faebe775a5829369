// The commands that read the log, undo from it, and publish it again.
import { setTimeout as sleep } from "node:timers/promises";
import type { RepoEvent } from "../../client/events.js";
import { BadAnswerError, NoServerError } from "../../client/transport.js";
import type { VersionClient } from "../../client/version.js";
import { InvalidInputError } from "../../errors.js";
import type { Command, Group, Invocation, Result } from "../command.js";
import { oneLine } from "../terminal.js";
import { counted, UUID, versionOf } from "./shared.js";

const RECONNECT_MS = 1000;
const LONGEST_FIELD = 200;
const SAID_APART = ["Action", "MutationID", "Timestamp", "UUID", "User", "App", "Dataname", "DataUUID"];

async function loadFormats(): Promise<{ json(event: object): string; line(event: RepoEvent): string }> {
  const { stringifyJson } = await import("../../formats/json.js");
  const field = ([name, value]: [string, unknown]): string => {
    const text = stringifyJson([value]).slice(1, -1);
    return `${name}=${text.length > LONGEST_FIELD ? `${text.slice(0, LONGEST_FIELD)}...` : text}`;
  };
  const line = (event: RepoEvent): string => {
    const { MutationID, Timestamp, UUID: uuid = "-", User = "-", Action } = event;
    const fields = Object.entries(event).filter(([name]) => !SAID_APART.includes(name));
    const time = `${Timestamp.slice(0, 19).replace(" ", "T")}Z`;
    return oneLine(
      [MutationID, time, uuid.slice(0, 8), User, Action.replace(/-complete$/, ""), ...fields.map(field)].join(" "),
    );
  };
  return { json: stringifyJson, line };
}

/** The UUIDs of the version, its ancestors and its descendants. */
async function relativesOf({ repo, uuid }: VersionClient): Promise<{ known: Set<string>; related: Set<string> }> {
  const { Nodes } = (await repo.info()).DAG;
  const byId = new Map(Object.values(Nodes).map((node) => [node.VersionID, node]));
  const related = (["Parents", "Children"] as const).flatMap((direction) => {
    const reached = new Set([Nodes[uuid]]);
    for (const node of reached) for (const id of node[direction]) reached.add(byId.get(id) ?? node);
    return Array.from(reached, (node) => node.UUID);
  });
  return { known: new Set(Object.keys(Nodes)), related: new Set(related) };
}

async function log({ connect, operands: [name, instance], flags, terminal }: Invocation): Promise<undefined> {
  const [version, formats] = [await (await connect()).client.version(name.split("@")[0]), await loadFormats()];
  const { user, follow = false } = flags;
  let [since, relatives]: [string | number, Awaited<ReturnType<typeof relativesOf>>] = [
    flags.since ?? 0,
    await relativesOf(version),
  ];
  for (let connected = true; ; await sleep(RECONNECT_MS))
    try {
      for await (const event of version.repo.events({ since, instance, user, follow })) {
        if (event.UUID && !relatives.known.has(event.UUID))
          (relatives = await relativesOf(version)).known.add(event.UUID);
        if (!event.UUID || relatives.related.has(event.UUID))
          await terminal.printLine(flags.json ? formats.json(event) : formats.line(event));
        [since, connected] = [event.MutationID, true];
      }
      return undefined;
    } catch (error) {
      if (!follow || !(error instanceof NoServerError || error instanceof BadAnswerError)) throw error;
      if (connected) terminal.warn(`${error.message}; trying again`);
      connected = false;
    }
}

async function undo(invocation: Invocation): Promise<Result> {
  const { subjects, operands, flags } = invocation;
  const [mutation, { user, since, dryRun: dryrun }] = [operands.at(0), flags];
  const which = mutation && !user && !since ? { mutation } : !mutation && user && since ? { user, since } : undefined;
  if (!which) throw new InvalidInputError("give either a mutation id, or both --user and --since");
  const labelmap = (await versionOf(invocation)).labelmap(subjects[1]);
  await labelmap.requireLabels("undo");
  const [answer, formats] = [await labelmap.undo(which, { dryrun }), await loadFormats()];
  const outcome = `${dryrun ? "Would undo" : "Undid"} ${counted(answer.Undone.length, "edit")}`;
  return {
    text: [
      ...answer.Undone.map((edit) => formats.line(edit)),
      outcome + (answer.MutationID ? ` in mutation ${answer.MutationID}` : ""),
    ].join("\n"),
    json: answer,
  };
}

export const logCommand: Command = {
  name: "log",
  summary: "Prints the changes to a data instance, oldest first.",
  details: "It covers the version, its ancestors and its descendants. With --json, each change is one line of JSON.",
  operands: { "<UUID>": UUID, "<NAME>": "A data instance." },
  flags: ["follow", "user", "since"],
  example: "dvid log 3f8c segmentation --since 2026-03-01 --follow",
  run: log,
};

export const undoCommand: Command = {
  name: "undo",
  summary: "Reverses a merge, cleave or renumber, or all of one user's since some moment.",
  details: "It undoes all or none. If a later edit stands in the way, it names that.",
  operands: { "[MUTATION]": "The mutation id of the edit." },
  flags: ["user", "since", "dryRun"],
  example: "dvid node 3f8c segmentation undo 1000000042",
  run: undo,
};

export const kafkaCommands: Group = {
  name: "kafka",
  subjects: {},
  absent: [],
  commands: [
    {
      name: "replay",
      summary: "Fills a new topic with all the messages of a data instance, from the server's log.",
      details:
        "The server publishes them, to the brokers of its [kafka]. Running it again adds only what the topic lacks.",
      operands: {
        "<UUID>": UUID,
        "<NAME>": "A data instance.",
        "<TOPIC>": "The topic, which is made if it is absent.",
      },
      example: "dvid kafka replay 3f8c segmentation rebuilt-edits",
      async run({ connect, operands: [uuid, instance, topic] }) {
        const Messages = await (await (await connect()).client.version(uuid)).repo.replayKafka(instance, topic);
        return { text: `Published ${counted(Messages, "message")} to ${topic}`, json: { topic, Messages } };
      },
    },
  ],
};
