import type { VNode } from "preact";
import type { RepoEvent } from "../../client/events.js";
import { instancesOf, type Place } from "../core/repo.js";
import { hrefOf, setParams } from "../core/route.js";
import { attempt } from "../ui/notices.js";
import { counted, shortUuid } from "../ui/words.js";
import { ancestryOf } from "./ancestry.js";
import { EventText } from "./event-text.js";
import { actionOf, bodiesIn, whenText } from "./event-words.js";

const UNDOABLE = ["merge", "cleave", "renumber"];

interface Props {
  readonly place: Place;
  /** Newest first. */
  readonly events: readonly RepoEvent[];
  /** The repo's last mutation when they were read. An undo is refused if its bodies have changed since. */
  readonly seen: number;
}

/** The edits that these events have undone, but for those whose undo was undone in turn. */
function undoneAmong(events: readonly RepoEvent[]): Set<unknown> {
  const undone = new Set<unknown>();
  for (const { MutationID, Undoes } of events) if (Undoes && !undone.has(MutationID)) undone.add(Undoes);
  return undone;
}

export function LogRows({ place, events, seen }: Props): VNode {
  const { repo, node, version, moment, isWritable } = place;
  const line = new Set<unknown>(ancestryOf(repo, node).map(({ UUID }) => UUID));
  const undone = undoneAmong(events.filter(({ UUID }) => line.has(UUID)));
  const volumes = new Set<unknown>(
    instancesOf(repo, "labelmap", "labelarray", "uint8blk", "uint16blk", "rgba8blk").map(({ Base }) => Base.DataUUID),
  );

  const undo = async ({ Dataname = "", MutationID }: RepoEvent): Promise<string> => {
    const { Undone } = await version.labelmap(Dataname).undo({ mutation: String(MutationID) }, { ifmutid: seen });
    return `Undid ${counted(Undone.length, "edit")}.`;
  };

  const row = (event: RepoEvent): VNode => {
    const { MutationID: id, UUID = "", User, Dataname: name } = event;
    const isReadable = volumes.has(event.DataUUID) && !event.Imported;
    const uuid = Object.hasOwn(repo.DAG.Nodes, UUID) ? UUID : node.UUID;
    const canUndo = isWritable && isReadable && line.has(UUID) && UNDOABLE.includes(actionOf(event));
    const undoes = event.Undoes !== undefined && `undoes ${event.Undoes as number}`;
    const then = { uuid, at: String(id), name, bodies: bodiesIn(event)?.after.join() };
    return (
      <tr key={id} aria-current={id === moment || undefined}>
        <td class="history-when">
          {whenText(event.Timestamp)}
          <small class="mono">{id}</small>
        </td>
        <td class="history-who">
          {User && (
            <button class="quiet" title="Only this user" onClick={() => setParams({ user: User, before: undefined })}>
              {User}
            </button>
          )}
        </td>
        <td class="history-what">
          <EventText event={event} params={{ uuid: line.has(uuid) ? node.UUID : uuid, name }} />
          <small>{[name, shortUuid(UUID), repo.DAG.Nodes[UUID]?.Branch, undoes].filter(Boolean).join(" · ")}</small>
        </td>
        <td class="history-actions">
          {isReadable && (
            <a href={hrefOf("volume", then)} title="The volume just after this">
              View
            </a>
          )}
        </td>
        <td class="history-actions">
          {undone.has(id) ? (
            <span class="badge">undone</span>
          ) : (
            canUndo && <button onClick={() => void attempt(() => undo(event))}>Undo</button>
          )}
        </td>
      </tr>
    );
  };

  return (
    <div class="card history-log">
      <table>
        <thead>
          <tr>
            <th>When</th>
            <th>Who</th>
            <th colSpan={3}>What</th>
          </tr>
        </thead>
        <tbody>{events.map(row)}</tbody>
      </table>
    </div>
  );
}
