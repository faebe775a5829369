import type { VNode } from "preact";
import type { RepoEvent } from "../../client/events.js";
import { searchLog, type LogSearch } from "../../client/history.js";
import type { Place } from "../core/repo.js";
import { setParams } from "../core/route.js";
import { versionAt } from "../core/server.js";
import { holds } from "../core/session.js";
import { attempt } from "../ui/notices.js";
import { Failure } from "../ui/parts.js";
import { bodiesIn, whenText, wordsOf } from "./event-words.js";
import { useFollowingLoad } from "./follow-load.js";
import "./time-slider.css";

/** The newest changes have a stop each. The older share as many again, and the steps reach each of them. */
const STOPS = 200;

interface Props {
  readonly place: Place;
  readonly name: string;
}

type Search = (search: LogSearch) => ReturnType<typeof searchLog>;

/** A first edit follows the loading of an image, names and the like, so the stop before it is as late as can be. */
function stopAt(event: RepoEvent, next?: RepoEvent): number {
  return next && bodiesIn(next) && !bodiesIn(event) ? next.MutationID - 1 : event.MutationID;
}

/** Ascending mutation ids at which the instance can be read. The last stands for the present. */
async function stopsOf(search: Search): Promise<number[]> {
  const { Events, Next } = await search({ limit: STOPS });
  const stops = Events.map((event, index) => stopAt(event, Events[index - 1])).reverse();
  const oldest = (Next && (await search({ order: "oldest", limit: 1 })).Events.at(0)) || Events.at(-1);
  if (!oldest) return [];
  // There are bodies before a first edit, as in an imported repo. Before a first write there may be no instance.
  if (!Next && !bodiesIn(oldest)) return stops;
  const first = oldest.MutationID - (bodiesIn(oldest) ? 1 : 0);
  const gap = (stops.at(0) ?? first) - first;
  const older = Array.from({ length: Next ? STOPS : 1 }, (_, index) => first + Math.floor((gap * index) / STOPS));
  return [...new Set([...older, ...stops])];
}

function summaryOf(event: RepoEvent | undefined): string {
  if (!event) return "Before the first edit";
  const what = `${event.Undoes ? "Undo: " : ""}${wordsOf(event).join("")}`;
  return [what, event.User, whenText(event.Timestamp)].filter(Boolean).join(" · ");
}

/** Shows an instance at a past mutation, by setting `at` in the address. */
export function TimeSlider(props: Props): VNode | null {
  // The log is not public.
  return holds("read", props.place.repo.Root) ? <Slider {...props} /> : null;
}

function Slider({ place: { repo, node, moment }, name }: Props): VNode {
  const searcher =
    (signal?: AbortSignal): Search =>
    (search) =>
      searchLog(versionAt(node.UUID), { ...search, instance: name }, signal);
  const inputs = [node.UUID, name];
  const { value: stops = [], error } = useFollowingLoad((signal) => stopsOf(searcher(signal)), inputs, repo.MutationID);
  const { value: summary } = useFollowingLoad(
    async (signal) =>
      summaryOf(
        (await searcher(signal)({ before: moment === undefined ? undefined : moment + 1, limit: 1 })).Events[0],
      ),
    [...inputs, moment],
    repo.MutationID,
  );
  if (error !== undefined) return <Failure error={error} />;

  const last = Math.max(0, stops.length - 1);
  const position = moment === undefined ? last : stops.findLastIndex((stop) => stop <= moment);
  const show = (id: number): void => setParams({ at: id < stops[last] ? String(id) : undefined });
  const stepBack = async (): Promise<void> => {
    const { Events } = await searcher()({ before: (moment ?? stops[last]) + 1, limit: 2 });
    show(Events.length > 1 ? stopAt(Events[1], Events[0]) : stops[0]);
  };
  const stepOn = async (): Promise<void> => {
    const { Events } = await searcher()({ since: moment, order: "oldest", limit: 2 });
    show(Events.length > 1 ? stopAt(Events[0], Events[1]) : Infinity);
  };

  // The steps keep the focus at either end, which `disabled` would take from them.
  const [canGoBack, canGoOn] = [(moment ?? stops[last]) > stops[0], moment !== undefined];
  return (
    <div class="time-slider">
      <span class="muted">Time</span>
      <button
        aria-label="The edit before"
        title="The edit before"
        aria-disabled={!canGoBack}
        onClick={() => canGoBack && void attempt(stepBack)}
      >
        ‹
      </button>
      <input
        type="range"
        aria-label="Moment"
        aria-valuetext={moment === undefined ? "The present" : `Mutation ${moment}`}
        max={last}
        value={Math.max(0, position)}
        disabled={last === 0}
        onInput={({ currentTarget }) => show(stops[currentTarget.valueAsNumber])}
      />
      <button
        aria-label="The edit after"
        title="The edit after"
        aria-disabled={!canGoOn}
        onClick={() => canGoOn && void attempt(stepOn)}
      >
        ›
      </button>
      <span class={moment === undefined ? "badge" : "badge past"}>{moment === undefined ? "present" : "past"}</span>
      <span class="time-slider-words muted" title={summary}>
        {summary}
      </span>
    </div>
  );
}
