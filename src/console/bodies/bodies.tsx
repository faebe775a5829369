import type { VNode } from "preact";
import type { InstanceInfo, VolumeInfo } from "../../client/answers.js";
import { instancesOf, type Place } from "../core/repo.js";
import { route } from "../core/route.js";
import { useFollowingLoad } from "../history/follow-load.js";
import { chosenAmong, InstanceChoice } from "../ui/instance-choice.js";
import { Await, Empty } from "../ui/parts.js";
import "./bodies.css";
import { bodyIn } from "./body-link.js";
import { loadBodyList } from "./body-list.js";
import { BodyPanel } from "./body-panel.js";
import { BodySearch, BodyTable } from "./body-table.js";

function BodiesOf({
  place,
  labelmaps,
  info,
}: {
  place: Place;
  labelmaps: readonly InstanceInfo[];
  info: VolumeInfo;
}): VNode {
  const { repo, version, moment, here } = place;
  const [name, isIndexed] = [info.Base.Name, info.Extended.IndexedLabels !== false];
  const loaded = useFollowingLoad(
    (signal) => loadBodyList(version, name, isIndexed, signal),
    [version.uuid],
    moment ?? repo.MutationID,
  );
  const body = bodyIn(route.value.params.body);
  return (
    <div class="bodies">
      <section class="bodies-list" aria-label="Bodies">
        <div class="row">
          <h1>Bodies</h1>
          <InstanceChoice instances={labelmaps} here={here} />
          <BodySearch />
        </div>
        <Await loaded={loaded}>{(list) => <BodyTable list={list} chosen={body} isIndexed={isIndexed} />}</Await>
      </section>
      {body !== undefined && (
        <BodyPanel
          key={`${body} ${version.uuid}`}
          place={place}
          name={name}
          body={body}
          isIndexed={isIndexed}
          list={loaded.value}
        />
      )}
    </div>
  );
}

export function Bodies({ place }: { place: Place }): VNode {
  const labelmaps = instancesOf(place.repo, "labelmap", "labelarray");
  const info = chosenAmong(labelmaps) as VolumeInfo | undefined;
  if (!info) return <Empty title="This repo has no labelmap" />;
  return <BodiesOf key={info.Base.DataUUID} place={place} labelmaps={labelmaps} info={info} />;
}
