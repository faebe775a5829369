import type { VNode } from "preact";
import { SkeletonsClient } from "../../client/skeletons.js";
import { instancesOf, repoAt, type Place } from "../core/repo.js";
import { urlOf } from "../core/server.js";
import { useFollowingLoad } from "../history/follow-load.js";
import { Download } from "../ui/download.js";
import { Failure } from "../ui/parts.js";

const MESH_FORMATS = ["glb", "obj", "ply", "ngmesh"];

interface Props {
  readonly place: Place;
  readonly name: string;
  readonly body: bigint;
}

/** Of the instances that follow the labelmap, those that have points, and those that have this body's skeleton. */
async function followersOf(
  { place, name, body }: Props,
  signal: AbortSignal,
): Promise<{ points: string[]; skeletons: string[] }> {
  const repo = await repoAt(place);
  const synced = (type: string): string[] =>
    instancesOf(repo, type).flatMap(({ Base }) => (Base.Syncs?.includes(name) ? [Base.Name] : []));
  const skeletons: string[] = [];
  for (const instance of synced("skeletons")) {
    signal.throwIfAborted();
    const next = (await new SkeletonsClient(place.version, instance).list({ start: body, limit: 1 })).at(0);
    if (next && BigInt(next.id) === body) skeletons.push(instance);
  }
  return { points: synced("annotation"), skeletons };
}

export function Downloads(props: Props): VNode {
  const { place, name, body } = props;
  const { value, error } = useFollowingLoad(
    (signal) => followersOf(props, signal),
    [],
    place.moment ?? place.repo.MutationID,
  );
  const link = (title: string, file: string, instance: string, route: string, query = ""): VNode => (
    <Download
      key={file}
      url={urlOf("api", "node", place.version.uuid, instance, route, body) + query}
      name={body + file}
    >
      {title}
    </Download>
  );
  const groups: [string, VNode[]][] = [
    ["mesh", MESH_FORMATS.map((format) => link(format, `.${format}`, name, "mesh", `?format=${format}`))],
    [
      "shape",
      [
        link("sparse volume", ".sparsevol", name, "sparsevol"),
        link("supervoxels", "-supervoxels.json", name, "supervoxel-sizes"),
      ],
    ],
    ["skeleton", value?.skeletons.map((each) => link(`${each} (swc)`, `-${each}.swc`, each, "skeleton")) ?? []],
    [
      "points",
      value?.points.map((each) => link(`${each} (json)`, `-${each}.json`, each, "label", "?relationships=true")) ?? [],
    ],
  ];
  return (
    <section aria-label="Downloads">
      <h3>Downloads</h3>
      <dl class="bodies-facts">
        {groups.map(
          ([title, links]) =>
            links.length > 0 && (
              <div key={title}>
                <dt>{title}</dt>
                <dd class="row">{links}</dd>
              </div>
            ),
        )}
      </dl>
      {error !== undefined && <Failure error={error} />}
    </section>
  );
}
