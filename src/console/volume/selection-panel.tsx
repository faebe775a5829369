import type { VNode } from "preact";
import type { VolumeInfo } from "../../client/answers.js";
import type { Place } from "../core/repo.js";
import { hrefOf } from "../core/route.js";
import { Failure, Label } from "../ui/parts.js";
import { counted } from "../ui/words.js";
import { EditButtons } from "./edit-buttons.js";
import { KeyButton } from "./key-button.js";
import {
  clearSelection,
  toggleBody,
  toggleSupervoxel,
  useLabels,
  useSelection,
  type SelectedBody,
} from "./selection.js";

interface Props {
  readonly place: Place;
  readonly labelmap: VolumeInfo;
  /** The slice is at least as new as this mutation. */
  readonly shown: number;
  readonly onLocate: (body: bigint) => void;
}

function BodyRow({ label, voxels, name, onLocate }: SelectedBody & Pick<Props, "onLocate">): VNode {
  return (
    <li>
      <button class="quiet volume-body" title="Move the slice to it" disabled={!voxels} onClick={() => onLocate(label)}>
        <span>
          <Label label={label} /> {name}
        </span>
        {voxels !== undefined && <small class="muted">{voxels ? counted(voxels, "voxel") : "no such body here"}</small>}
      </button>
      <button class="quiet" aria-label={`Deselect ${label}`} onClick={() => toggleBody(label)}>
        ×
      </button>
    </li>
  );
}

function Picks(): VNode | null {
  const [picked, [from]] = [useLabels("picked"), useLabels("from")];
  if (picked.length === 0 || !from) return null;
  return (
    <>
      <h2>Picked from {String(from)}</h2>
      <ul aria-label="Picked supervoxels">
        {picked.map((supervoxel) => (
          <li key={String(supervoxel)} class="volume-pick">
            <Label label={supervoxel} />
            <button class="quiet" aria-label={`Drop ${supervoxel}`} onClick={() => toggleSupervoxel(supervoxel, from)}>
              ×
            </button>
          </li>
        ))}
      </ul>
    </>
  );
}

export function SelectionPanel({ place, labelmap, shown, onLocate }: Props): VNode {
  const [{ Name: name }, labels] = [labelmap.Base, useLabels("bodies")];
  const { value: { bodies = [], mutationId = 0 } = {}, error } = useSelection(place, labelmap);
  return (
    <>
      <EditButtons
        place={place}
        labelmap={place.version.labelmap(name)}
        isIndexed={!!labelmap.Extended.IndexedLabels}
        bodies={bodies}
        seen={Math.min(shown, mutationId)}
        isBehind={bodies.map(({ label }) => label).join() !== labels.join()}
      />
      <div class="volume-lists">
        <header>
          <h2>Selected</h2>
          {labels.length > 0 && (
            <a href={hrefOf("bodies", { ...place.here, name, bodies: labels.join(), body: String(labels[0]) })}>
              Details
            </a>
          )}
          <KeyButton class="quiet" shortcut="x" onPress={labels.length > 0 && clearSelection}>
            Clear
          </KeyButton>
        </header>
        {error !== undefined && <Failure error={error} />}
        {labels.length === 0 && <p class="muted">Click a body in the slice.</p>}
        <ul aria-label="Selected bodies">
          {labels.map((label) => (
            <BodyRow
              key={String(label)}
              label={label}
              {...bodies.find((body) => body.label === label)}
              onLocate={onLocate}
            />
          ))}
        </ul>
        <Picks />
      </div>
    </>
  );
}
