import type { VNode } from "preact";
import { BodyHistoryClient, searchLog, type BodyHead, type Lineage } from "../../client/history.js";
import type { Place } from "../core/repo.js";
import { hrefOf, route, setParams } from "../core/route.js";
import { whenText } from "../history/event-words.js";
import { useFollowingLoad } from "../history/follow-load.js";
import { useKeys } from "../ui/keys.js";
import { Await, Label } from "../ui/parts.js";
import { countText } from "../ui/words.js";
import { cellText, type BodyList } from "./body-list.js";
import { Downloads } from "./downloads.js";
import { LineageGraph } from "./lineage-graph.js";

interface Props {
  readonly place: Place;
  readonly name: string;
  readonly body: bigint;
  readonly isIndexed: boolean;
  readonly list?: BodyList;
}

/** A body that is gone has no head, and an id that was never a body has no lineage either. */
async function loadBody(
  { place: { version }, name, body, isIndexed }: Props,
  signal: AbortSignal,
): Promise<{ head?: BodyHead; lineage?: Lineage }> {
  if (!isIndexed) return {};
  const client = new BodyHistoryClient(version, name);
  const head = await client.head(body, signal);
  const isKnown = head ?? (await searchLog(version, { instance: name, body, limit: 1 }, signal)).Events.length > 0;
  return { head, lineage: isKnown ? await client.lineage(body, signal) : undefined };
}

function Facts({ body, head, list }: { body: bigint; head?: BodyHead; list?: BodyList }): VNode {
  const row = list?.ids.indexOf(String(body)) ?? -1;
  const fields = row < 0 ? [] : (list?.columns.filter(({ id }) => id !== "size") ?? []);
  const facts = [
    ["voxels", head && countText(head.num_voxels)],
    ...fields.map((column) => [column.id, cellText(column, row)]),
    ["last change", head && [whenText(head.last_mod_time), head.last_mod_user].filter(Boolean).join(", by ")],
  ];
  return (
    <dl class="bodies-facts">
      {facts.map(
        ([title, value], index) =>
          value && (
            <div key={index}>
              <dt>{title}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

export function BodyPanel(props: Props): VNode {
  const { place, name, body, isIndexed, list } = props;
  const loaded = useFollowingLoad((signal) => loadBody(props, signal), [], place.moment ?? place.repo.MutationID);
  const close = (): void => setParams({ body: undefined });
  useKeys({ Escape: close });
  const params = { ...place.here, name };
  return (
    <aside class="card stack bodies-panel" aria-label={`Body ${body}`}>
      <div class="row">
        <h2>
          <Label label={body} />
        </h2>
        {(loaded.value?.head ?? !isIndexed) && (
          <a class="button" href={hrefOf("volume", { ...params, bodies: String(body) })}>
            In the volume
          </a>
        )}
        <a class="button" href={hrefOf("history", { ...params, body: String(body) })}>
          Its log
        </a>
        <button class="quiet" aria-label="Close" onClick={close}>
          × <kbd>Esc</kbd>
        </button>
      </div>
      <Await loaded={loaded}>
        {({ head, lineage }) => (
          <>
            {!head && (
              <p class="muted">
                {!isIndexed
                  ? "This labelmap keeps no indices, so its bodies have no sizes, lineage or downloads."
                  : lineage
                    ? "This body no longer exists. Its lineage shows where it went."
                    : "There is no such body in this version."}
              </p>
            )}
            <Facts body={body} head={head} list={list} />
            {lineage && <LineageGraph body={body} lineage={lineage} params={route.value.params} />}
            {head && <Downloads place={place} name={name} body={body} />}
          </>
        )}
      </Await>
    </aside>
  );
}
