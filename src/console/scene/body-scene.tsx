import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Color } from "three";
import type { VolumeInfo } from "../../client/answers.js";
import { extentsIn } from "../../client/instance.js";
import { inNanometres } from "../../formats/arrays/placement.js";
import { pointOf, type Box, type Point } from "../../formats/geometry.js";
import { useLoad } from "../core/load.js";
import { instancesOf, type Place } from "../core/repo.js";
import { route, setParams } from "../core/route.js";
import { versionAt } from "../core/server.js";
import { counted } from "../ui/words.js";
import { BodyObjects, markersAt, SYNAPSE_COLOURS } from "./body-objects.js";
import { PartReader, type Part, type Parts, type Wanted } from "./body-parts.js";
import { box3Of, outlineOf } from "./objects.js";
import { StageView, useObject } from "./stage-view.js";
import type { Stage, Viewpoint } from "./stage.js";

/** Nearly as an xy slice is seen, with y down. */
const VIEWPOINT: Viewpoint = { up: [0, -1, 0], from: [0.4, -0.3, -1] };

interface Props {
  readonly place: Place;
  /** Of the labelmap. */
  readonly name: string;
  readonly bodies: readonly bigint[];
  /** Those that are picked for a cleave. */
  readonly supervoxels?: readonly bigint[];
  /** In voxels. */
  readonly position: Point;
  readonly onPick: (position: Point, body: bigint) => void;
}

interface Shown extends Parts {
  readonly wanted: Wanted;
  readonly request: string;
}

function voxelSizeIn({ Extended }: VolumeInfo): Point {
  return inNanometres(Extended.VoxelSize, Extended.VoxelUnits);
}

function boxIn(volume: VolumeInfo): Box | undefined {
  const [voxels, size] = [extentsIn(volume), voxelSizeIn(volume)];
  if (!voxels) return undefined;
  return {
    min: pointOf((axis) => voxels.min[axis] * size[axis]),
    max: pointOf((axis) => (voxels.max[axis] + 1) * size[axis]),
  };
}

function noteOn({ volume, wanted, parts }: Shown): string | undefined {
  if (!volume.Extended.IndexedLabels) return "These labels have no indices, and so no meshes.";
  if (wanted.bodies.length === 0) return "Select a body to see it here.";
  const absent = wanted.bodies.length - parts.filter(({ kind }) => kind === "body").length;
  if (absent > 0) return `${counted(absent, "selected body does", "selected bodies do")} not exist at this moment.`;
  const stale = parts.filter((part) => part.kind === "skeleton" && part.isStale).length;
  return stale > 0
    ? `${counted(stale, "skeleton is older than its body", "skeletons are older than their bodies")}.`
    : undefined;
}

/** What is shown stays until all that replaces it has come. */
function useParts(place: Place, wanted: Wanted): { shown?: Shown; error?: unknown; isLoading: boolean } {
  const version = versionAt(`${place.node.UUID}@${place.moment ?? place.repo.MutationID}`);
  const request = [version.uuid, ...Object.values(wanted).map(String)].join("/");
  const known = useRef<readonly Part[]>([]);
  const { value, error } = useLoad(
    async (signal) => ({ ...(await new PartReader(version, wanted, known.current, signal).read()), wanted, request }),
    [request],
  );
  known.current = value?.parts ?? [];
  return { shown: value, error, isLoading: error === undefined && value?.request !== request };
}

/** The camera moves only for a body that is newly selected, and only if the user has not placed it for the others. */
function useBodies(stage: Stage | undefined, shown: Shown | undefined): BodyObjects {
  const [objects] = useState(() => new BodyObjects());
  const before = useRef<readonly bigint[]>(undefined);
  useObject(stage, () => objects.group, []);
  useLayoutEffect(() => {
    if (!stage) return;
    objects.show(shown?.parts ?? [], shown ? voxelSizeIn(shown.volume) : [1, 1, 1]);
    stage.redraw();
    if (!shown) return;
    const [bounds, box, { bodies }] = [objects.bounds(), boxIn(shown.volume), shown.wanted];
    stage.setContent(bounds.isEmpty() && box ? box3Of(box) : bounds);
    const added = bodies.filter((body) => !before.current?.includes(body)).length;
    if (!before.current || (added > 0 && (added === bodies.length || !stage.isSteered))) stage.fit();
    before.current = bodies;
  }, [stage, shown]);
  return objects;
}

export function BodyScene({ place, name, bodies, supervoxels = [], position, onPick }: Props): VNode {
  const [stage, setStage] = useState<Stage>();
  const [skeletons, annotations] = ["skeletons", "annotation"].map((type) =>
    instancesOf(place.repo, type).flatMap(({ Base }) => (Base.Syncs?.includes(name) ? [Base.Name] : [])),
  );
  const [hasSkeletons, hasSynapses] = [route.value.params.skeletons === "on", route.value.params.synapses !== "off"];
  const { shown, ...state } = useParts(place, {
    labelmap: name,
    bodies: [...new Set(bodies)],
    supervoxels,
    skeletons: hasSkeletons ? skeletons : [],
    annotations: hasSynapses ? annotations : [],
  });
  const objects = useBodies(stage, shown);
  const [box, voxelSize] = [shown && boxIn(shown.volume), shown && voxelSizeIn(shown.volume)];
  useObject(stage, () => box && outlineOf(box), [JSON.stringify(box)]);
  useObject(stage, () => voxelSize && markersAt([position], voxelSize, 13, [new Color("white")]), [
    String([position, voxelSize]),
  ]);

  function pick(x: number, y: number): void {
    const surfaces = objects.surfaces();
    const hit = stage?.pick(x, y, [...surfaces.keys()]);
    const body = [...surfaces].find(([surface]) => surface === hit?.object)?.[1];
    if (!hit?.face || !voxelSize || body === undefined) return;
    // The surface lies between voxels, so the point is taken a voxel inside it.
    const [point, outward] = [hit.point.toArray(), hit.face.normal.toArray()];
    onPick(
      pointOf((axis) => Math.floor(point[axis] / voxelSize[axis] - outward[axis])),
      body,
    );
  }

  return (
    <StageView viewpoint={VIEWPOINT} {...state} note={shown && noteOn(shown)} onStage={setStage} onClick={pick}>
      {skeletons.length > 0 && (
        <button aria-pressed={hasSkeletons} onClick={() => setParams({ skeletons: hasSkeletons ? undefined : "on" })}>
          Skeletons
        </button>
      )}
      {annotations.length > 0 && (
        <button
          aria-pressed={hasSynapses}
          title="Presynaptic sites are yellow, and postsynaptic ones blue"
          onClick={() => setParams({ synapses: hasSynapses ? "off" : undefined })}
        >
          {Object.values(SYNAPSE_COLOURS).map((background) => (
            <i key={background} style={{ background }} />
          ))}
          Synapses
        </button>
      )}
    </StageView>
  );
}
