// The selected bodies and the picked supervoxels, which the address holds.
import { useMemo, useRef } from "preact/hooks";
import type { VolumeInfo } from "../../client/answers.js";
import type { RepoEvent } from "../../client/events.js";
import { MAX_LABEL } from "../../formats/labels/label.js";
import { useLoad, type Loaded } from "../core/load.js";
import type { Place } from "../core/repo.js";
import { route, setParams } from "../core/route.js";
import { bodiesIn } from "../history/event-words.js";
import { forgetEdit } from "./edits.js";
import { namesOf } from "./names.js";

export interface SelectedBody {
  readonly label: bigint;
  /** 0 if there is no such body here, and undefined if the labelmap keeps no indices. */
  readonly voxels?: number;
  readonly name?: string;
}

export interface Selection {
  readonly bodies: readonly SelectedBody[];
  /** They are at least as new as this. */
  readonly mutationId: number;
}

type List = "bodies" | "picked" | "from";

export function labelsIn(list: List): bigint[] {
  const labels = (route.value.params[list] ?? "").split(",").filter((text) => /^\d{1,20}$/.test(text));
  return [...new Set(labels.map(BigInt))].filter((label) => label > 0n && label <= MAX_LABEL);
}

/** The same array for as long as the address has the same labels. */
export function useLabels(list: List): readonly bigint[] {
  return useMemo(() => labelsIn(list), [route.value.params[list]]);
}

function toggled(labels: readonly bigint[], label: bigint): string {
  return (labels.includes(label) ? labels.filter((other) => other !== label) : [...labels, label]).join();
}

export function clearPicks(): void {
  setParams({ picked: undefined, from: undefined });
}

export function clearSelection(): void {
  clearPicks();
  setParams({ bodies: undefined });
}

export function toggleBody(body: bigint): void {
  if (labelsIn("from").includes(body)) clearPicks();
  setParams({ bodies: toggled(labelsIn("bodies"), body) });
}

/** Selects its body too. A cleave takes from one body, so a supervoxel of another begins anew. */
export function toggleSupervoxel(supervoxel: bigint, body: bigint): void {
  const picked = toggled(labelsIn("from").includes(body) ? labelsIn("picked") : [], supervoxel);
  setParams({ picked, from: picked && String(body), bodies: [...new Set([...labelsIn("bodies"), body])].join() });
}

/** The bodies that hold, after an edit, what one held before it. */
function heirsOf(body: bigint, event: RepoEvent): bigint[] {
  const edit = bodiesIn(event);
  return edit?.before.includes(body) ? edit.after : [body];
}

function follow(events: readonly RepoEvent[]): void {
  const after = (labels: bigint[]): bigint[] =>
    events.reduce((bodies, event) => [...new Set(bodies.flatMap((body) => heirsOf(body, event)))], labels);
  const [bodies, from] = [after(labelsIn("bodies")), after(labelsIn("from"))];
  setParams({ bodies: bodies.join(), from: from.join() });
  // There is no telling which of the pieces has them.
  if (from.length > 1) clearPicks();
  for (const { Undoes } of events) if (typeof Undoes === "number") forgetEdit(Undoes);
}

/** The sizes and names of the selected bodies. The selection itself follows everyone's edits to this version. */
export function useSelection(place: Place, labelmap: VolumeInfo): Loaded<Selection> {
  const { repo, node, moment, version } = place;
  const { Name: name } = labelmap.Base;
  const followed = useMemo(() => ({ upTo: repo.MutationID }), [node.UUID, name, moment]);
  const mutationId = moment ?? repo.MutationID;
  const known = useRef({ state: "", bodies: new Map<bigint, SelectedBody>() });

  return useLoad(
    async (signal) => {
      if (moment === undefined && followed.upTo < mutationId) {
        const events: RepoEvent[] = [];
        for await (const event of version.repo.events({ since: followed.upTo, instance: name, follow: false }, signal))
          if (event.UUID === node.UUID && event.MutationID <= mutationId) events.push(event);
        signal.throwIfAborted();
        followed.upTo = mutationId;
        if (events.length > 0) follow(events);
      }
      const state = `${version.uuid} ${name} ${mutationId}`;
      if (known.current.state !== state) known.current = { state, bodies: new Map() };
      const [labels, { bodies }] = [labelsIn("bodies"), known.current];
      const fresh = labels.filter((label) => !bodies.has(label));
      const [names, sizes] = await Promise.all([
        namesOf(place, labelmap, fresh, signal),
        labelmap.Extended.IndexedLabels
          ? Promise.all(fresh.map((label) => version.labelmap(name).size(label, signal)))
          : [],
      ]);
      fresh.forEach((label, at) => bodies.set(label, { label, voxels: sizes.at(at), name: names.get(label) }));
      return { bodies: labels.flatMap((label) => bodies.get(label) ?? []), mutationId };
    },
    [version.uuid, name, mutationId, route.value.params.bodies],
  );
}
