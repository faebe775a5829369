// What changed between two versions or moments.
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { InstanceInfo } from "../../client/answers.js";
import { BodyHistoryClient, type BodyChanges } from "../../client/history.js";
import { BodyLink } from "../bodies/body-link.js";
import type { Place } from "../core/repo.js";
import { route, setParams, type Params } from "../core/route.js";
import { versionAt } from "../core/server.js";
import { InstanceChoice } from "../ui/instance-choice.js";
import { Await } from "../ui/parts.js";
import { countText, versionText } from "../ui/words.js";
import { ancestryOf } from "./ancestry.js";
import { useFollowingLoad } from "./follow-load.js";

const BODIES_LISTED = 200;
const KINDS = [
  ["created", "Created"],
  ["changed", "Changed"],
  ["removed", "Removed"],
] as const;

/** Each end is a UUID, with or without `@MOMENT`. */
interface Ends {
  readonly from: string;
  readonly to: string;
}

function End({ place, name, title, end }: { place: Place; name: string; title: string; end: string }): VNode {
  const [uuid, moment] = end.split("@");
  const [chosen, choose] = useState(uuid);
  useEffect(() => choose(uuid), [uuid]);
  const nodes = Object.values(place.repo.DAG.Nodes).sort((a, b) => b.VersionID - a.VersionID);
  return (
    <>
      <span class="muted">{title}</span>
      <select
        name={name}
        aria-label={`${title} version`}
        value={chosen}
        onChange={({ currentTarget }) => choose(currentTarget.value)}
      >
        {nodes.map((node) => (
          <option key={node.UUID} value={node.UUID}>
            {versionText(node)}
          </option>
        ))}
      </select>
      <input
        name={`${name}Moment`}
        aria-label={`${title} moment`}
        title="A mutation id, or a time such as 2026-03-01T12:00Z. Empty is the latest."
        placeholder="Id or time"
        key={moment}
        defaultValue={moment}
      />
    </>
  );
}

function Lists({ changes, name, from, to }: Ends & { changes: BodyChanges; name: string }): VNode {
  const paramsAt = (end: string): Params => ({ uuid: end.split("@")[0], at: /@(\d+)$/.exec(end)?.[1], name });
  if (KINDS.every(([kind]) => changes[kind].length === 0)) return <p class="muted">No body differs.</p>;
  return (
    <dl class="history-changes">
      {KINDS.map(([kind, title]) => (
        <div key={kind}>
          <dt>
            {title} <span class="badge">{countText(changes[kind].length)}</span>
          </dt>
          <dd class="row">
            {changes[kind].slice(0, BODIES_LISTED).map((body) => (
              <BodyLink key={body} body={BigInt(body)} params={paramsAt(kind === "removed" ? from : to)} />
            ))}
            {changes[kind].length > BODIES_LISTED && (
              <span class="muted">and {countText(changes[kind].length - BODIES_LISTED)} more</span>
            )}
          </dd>
        </div>
      ))}
    </dl>
  );
}

function Comparison({ place, name, from, to }: Ends & { place: Place; name: string }): VNode {
  const isFixed = (end: string): boolean => end.includes("@") || place.repo.DAG.Nodes[end]?.Locked;
  const loaded = useFollowingLoad(
    (signal) => new BodyHistoryClient(versionAt(to), name).changes(from, signal),
    [],
    isFixed(from) && isFixed(to) ? 0 : place.repo.MutationID,
  );
  return <Await loaded={loaded}>{(changes) => <Lists changes={changes} name={name} from={from} to={to} />}</Await>;
}

/** It waits to be asked, since a comparison costs all that was written in between. */
export function Changes({
  place,
  labelmaps,
  name,
}: {
  place: Place;
  labelmaps: readonly InstanceInfo[];
  name: string;
}): VNode {
  const { repo, node, version, here } = place;
  const { from, to = version.uuid } = route.value.params;
  const earlier = from ?? (ancestryOf(repo, node).at(1) ?? node).UUID;

  const compare = (event: Event): void => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.target as HTMLFormElement)) as Record<string, string>;
    const endOf = (end: string): string => [fields[end], fields[`${end}Moment`].trim()].filter(Boolean).join("@");
    setParams({ from: endOf("from"), to: endOf("to") });
  };

  return (
    <section class="card stack" aria-label="What changed">
      <div class="row history-heading">
        <h2>What changed</h2>
        <InstanceChoice instances={labelmaps} here={here} />
      </div>
      <form class="history-ends" onSubmit={compare}>
        <End place={place} name="from" title="From" end={earlier} />
        <End place={place} name="to" title="To" end={to} />
        <button>Compare</button>
      </form>
      {from && <Comparison key={`${from} ${to} ${name}`} place={place} name={name} from={from} to={to} />}
    </section>
  );
}
