// Which topic a change goes to, and as what messages. See docs/kafka.md.
import { keepMessage } from "../../datatypes/blobs.js";
import { ELEMENT_ACTIONS } from "../../datatypes/annotation/commits.js";
import { EDIT_ACTIONS } from "../../datatypes/labelmap/volume.js";
import { ACTIONS as NEURON_ACTIONS } from "../../datatypes/neuronjson/actions.js";
import { sortedFields } from "../../datatypes/mutations.js";
import { stringifyJson } from "../../formats/json.js";
import type { Fields } from "../../versions/log/records.js";
import type { Instance } from "../../versions/repo-state.js";
import type { Repo } from "../../versions/repo.js";
import type { Workers } from "../../voxels/workers.js";
import { eventOf, type Change } from "../follow.js";
import { keyAt, MAX_MESSAGE_BYTES, type KafkaMessage, type KafkaSettings } from "./broker.js";

// Consumers fail on an action that they have not met, so DVID's topics carry only DVID's actions.
const EDITS = new Set<string>(EDIT_ACTIONS);
const DATA_ACTIONS = new Set<string>([
  ...["post-nextlabel", "post-maxlabel", "setnextlabel", "postkv", "delete"],
  ...ELEMENT_ACTIONS,
  NEURON_ACTIONS.post,
  NEURON_ACTIONS.ingest,
]);
const REPO_ACTIONS = new Set(["newinstance", "commit", "nodenote", "nodelog", "newversion", "branch", "tag"]);

/** What DVID knows only once an edit is complete. */
const OUTCOMES = ["CleavedSize", "SplitSize", "RemainSize"];

export interface Publication extends KafkaMessage {
  readonly topic: string;
  readonly position: string;
}

function without(fields: Fields, names: readonly string[]): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));
}

export class Topics {
  readonly repoOps: string;
  /** For what DVID never sent. */
  readonly others: string;

  constructor(
    private readonly settings: KafkaSettings,
    private readonly repo: Repo,
    private readonly workers: Workers,
  ) {
    this.repoOps = this.dvidTopic("repo-ops");
    this.others = `${settings.topicPrefix}labelvault-${repo.registration.root}`;
  }

  get all(): string[] {
    return [this.repoOps, this.others, ...this.repo.snapshot.state.instances.map((instance) => this.dataOf(instance))];
  }

  dataOf({ dataUuid }: Instance): string {
    const suffix = this.settings.topicSuffixes.get(dataUuid);
    return this.dvidTopic(`data-${dataUuid}${suffix ? `-${suffix}` : ""}`);
  }

  async publicationsOf(changes: readonly Change[]): Promise<Publication[]> {
    const publications: Publication[] = [];
    for (const change of changes) {
      const { topic, messages } = this.messagesOf(change);
      const { time, mutationId } = change.record;
      for (const [part, message] of messages.entries()) {
        // The time comes first, so that a store which has been restored from a backup is not taken to be behind its topics.
        const position = [time, mutationId].map((number) => String(number).padStart(16, "0")).join("-") + `-${part}`;
        publications.push({ topic, position, key: keyAt(time), value: await this.encode(message) });
      }
    }
    return publications;
  }

  private dvidTopic(ending: string): string {
    return `${this.settings.topicPrefix}dvidrepo-${this.repo.registration.root}-${ending}`;
  }

  private messagesOf(change: Change): { topic: string; messages: Fields[] } {
    const { record, instance, message } = change;
    const { action, fields } = record;
    if (fields.KafkaLog === "off") return { topic: this.others, messages: [] };
    if (instance && EDITS.has(action))
      return { topic: this.dataOf(instance), messages: [{ ...without(message, OUTCOMES), Action: action }, message] };
    if (instance && DATA_ACTIONS.has(action))
      return { topic: this.dataOf(instance), messages: [without(message, ["MutationID", "User", "App"])] };
    if (!instance && REPO_ACTIONS.has(action))
      return { topic: this.repoOps, messages: [{ ...fields, Action: action }] };
    return { topic: this.others, messages: [eventOf(change)] };
  }

  /** A message that is too long goes whole to the blobstore, and is sent without its longest fields. */
  private async encode(message: Fields): Promise<Buffer> {
    const encode = (fields: Fields): Buffer => Buffer.from(stringifyJson(sortedFields(fields)));
    let value = encode(message);
    if (value.length <= MAX_MESSAGE_BYTES) return value;
    const DataRef = await keepMessage(this.repo, this.workers, value);
    const lengths = new Map(Object.entries(message).map(([name, field]) => [name, stringifyJson([field]).length]));
    const longestFirst = [...lengths].sort((a, b) => b[1] - a[1]).map(([name]) => name);
    for (let dropped = 1; value.length > MAX_MESSAGE_BYTES; dropped++)
      value = encode({ ...without(message, longestFirst.slice(0, dropped)), DataRef });
    return value;
  }
}
