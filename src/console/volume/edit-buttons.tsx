import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { LabelmapClient } from "../../client/labelmap.js";
import type { Place } from "../core/repo.js";
import { hrefOf, route } from "../core/route.js";
import { holds } from "../core/session.js";
import { attempt } from "../ui/notices.js";
import { counted } from "../ui/words.js";
import { cleave, lastEditOf, merge, undo, type Outcome } from "./edits.js";
import { KeyButton } from "./key-button.js";
import { clearPicks, useLabels, type SelectedBody } from "./selection.js";

interface Props {
  readonly place: Place;
  readonly labelmap: LabelmapClient;
  readonly isIndexed: boolean;
  readonly bodies: readonly SelectedBody[];
  /** All that the user sees is at least as new as this mutation. */
  readonly seen: number;
  /** The list has yet to catch up with a click. */
  readonly isBehind: boolean;
}

/** The first keeps its id in a merge: one with a name, which would otherwise be lost, and then the largest. */
function inMergeOrder(bodies: readonly SelectedBody[]): bigint[] {
  return bodies
    .filter(({ voxels }) => voxels)
    .sort((a, b) => Number(!a.name) - Number(!b.name) || Number(b.voxels) - Number(a.voxels))
    .map(({ label }) => label);
}

function obstacleIn({ repo, moment, node, here }: Place, isIndexed: boolean): VNode | undefined {
  const { view, params } = route.value;
  if (!holds("write", repo.Root)) return <>To edit, log in with a token that may write to this repo.</>;
  if (moment !== undefined)
    return (
      <>
        The past cannot be edited. <a href={hrefOf(view, { ...params, at: undefined })}>Return to the present</a>.
      </>
    );
  if (node.Locked)
    return (
      <>
        This version is committed. To edit, <a href={hrefOf("versions", here)}>make a new one</a> from it.
      </>
    );
  return isIndexed ? undefined : <>This labelmap keeps no indices, so its bodies cannot be edited.</>;
}

export function EditButtons({ place, labelmap, isIndexed, bodies, seen, isBehind }: Props): VNode {
  const [picked, [from]] = [useLabels("picked"), useLabels("from")];
  const [merging, last, obstacle] = [inMergeOrder(bodies), lastEditOf(labelmap), obstacleIn(place, isIndexed)];
  // The next edit waits until the last one is on the screen.
  const [awaited, setAwaited] = useState(0);
  const isOff = !!obstacle || isBehind || seen < awaited;
  const [canMerge, canCleave] = [merging.length > 1, picked.length > 0 && from !== undefined];

  async function send(edit: () => Promise<Outcome>): Promise<void> {
    setAwaited(Infinity);
    const worked = await attempt(async () => {
      const { mutationId, text } = await edit();
      setAwaited(mutationId);
      clearPicks();
      return text;
    });
    if (!worked) setAwaited(0);
  }

  const [suggested, hint] = canCleave
    ? ["Cleave", `Cleave makes a new body of ${counted(picked.length, "supervoxel")} of ${from}.`]
    : route.value.params.show === "supervoxels"
      ? [last && "Undo", "Click the supervoxels that you want to cleave from their body."]
      : canMerge
        ? ["Merge", `Merge joins these ${merging.length} bodies into ${merging[0]}.`]
        : last
          ? ["Undo", `Undo takes back ${last.title}.`]
          : ["", "Select two bodies to merge them, or show the supervoxels to cleave one."];
  const button = (title: string, shortcut: string, edit: (() => Promise<Outcome>) | false | undefined): VNode => (
    <KeyButton
      shortcut={shortcut}
      class={title === suggested && !obstacle ? "primary" : undefined}
      onPress={!isOff && edit && (() => void send(edit))}
    >
      {title}
    </KeyButton>
  );

  return (
    <div class="volume-edits">
      <div role="group" aria-label="Edits">
        {button("Merge", "m", canMerge && (() => merge(labelmap, merging, seen)))}
        {button("Cleave", "c", canCleave && (() => cleave(labelmap, from, picked, seen)))}
        {button("Undo", "z", last && (() => undo(labelmap, last, seen)))}
      </div>
      <p class="muted">{obstacle ?? hint}</p>
    </div>
  );
}
