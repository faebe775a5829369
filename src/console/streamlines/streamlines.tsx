import type { ComponentChildren, VNode } from "preact";
import { useMemo } from "preact/hooks";
import { StreamlinesClient } from "../../client/streamlines.js";
import type { TractogramDescription } from "../../formats/streamlines/description.js";
import { useLoad } from "../core/load.js";
import { instancesOf, type Place } from "../core/repo.js";
import { route } from "../core/route.js";
import { chosenAmong, InstanceChoice } from "../ui/instance-choice.js";
import { Await, Empty } from "../ui/parts.js";
import { counted, countText, shortUuid } from "../ui/words.js";
import { Controls } from "./controls.js";
import { segmentsOf } from "./segments.js";
import { settingsIn } from "./settings.js";
import "./streamlines.css";
import { TractScene } from "./tract-scene.js";
import { decodeTracts, filterFor } from "./tracts.js";

/** The server is asked for another sample once a slider has rested so long. Until then the last one is cut. */
const REST_MS = 250;

interface Props {
  readonly source: StreamlinesClient;
  readonly totals: TractogramDescription;
  /** For the head of the panel. */
  readonly children: ComponentChildren;
}

function Tractogram({ source, totals, children }: Props): VNode {
  const settings = settingsIn(route.value.params, totals);
  const filter = filterFor(settings, totals);
  // Most changes of a repo leave the totals, and so the streamlines, as they are.
  const request = JSON.stringify([source.version.uuid, totals, filter]);
  const { value, error } = useLoad(
    async (signal) => {
      if (filter.count) await new Promise((resolve) => setTimeout(resolve, REST_MS));
      const tracts = decodeTracts(await source.select(filter, signal));
      return { request, tracts, isSample: tracts.lengths.length === filter.count };
    },
    [request],
  );
  const segments = useMemo(
    () => value && segmentsOf(value.tracts, settings),
    [value, JSON.stringify([settings.crop, settings.length, settings.density])],
  );
  return (
    <div class="streamlines">
      <TractScene
        segments={segments}
        settings={settings}
        isLoading={error === undefined && value?.request !== request}
        error={error}
        note={
          segments?.count === 0
            ? "No streamline passes these filters."
            : value?.isSample
              ? "This is a sample. Narrow the crop box or the lengths to see more of what is there."
              : undefined
        }
      />
      <aside>
        <section>
          <header>
            <h2>{source.name}</h2>
            {children}
          </header>
          <span class="muted" role="status">
            {segments && `${countText(segments.count)} of `}
            {counted(totals.Streamlines, "streamline")}
          </span>
        </section>
        <Controls settings={settings} />
      </aside>
    </div>
  );
}

function Instance({ place, name, children }: { place: Place; name: string; children: ComponentChildren }): VNode {
  const { repo, node, version, moment } = place;
  const loaded = useLoad(async () => {
    const source = new StreamlinesClient(version, name);
    return { source, totals: (await source.info()).Extended };
  }, [version.uuid, moment ?? repo.MutationID]);
  return (
    <Await loaded={loaded}>
      {({ source, totals }) =>
        totals.Points > 0 ? (
          <Tractogram source={source} totals={totals}>
            {children}
          </Tractogram>
        ) : (
          <Empty title={`${name} has no streamlines in this version`}>
            {children}
            <pre>dvid import tracts.trk --repo {shortUuid(node.UUID)} --name NAME</pre>
          </Empty>
        )
      }
    </Await>
  );
}

export function Streamlines({ place }: { place: Place }): VNode {
  const instances = instancesOf(place.repo, "streamlines");
  const name = chosenAmong(instances)?.Base.Name;
  if (name === undefined) return <Empty title="This repo has no streamlines" />;
  return (
    <Instance key={name} place={place} name={name}>
      <InstanceChoice instances={instances} here={place.here} />
    </Instance>
  );
}
