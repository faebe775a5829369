// The routes that serve a public version to anyone. A route belongs here only if all that it reads is the named version
// and its ancestors. Not so are the blobstore, nextlabel, map-stats, and the repo's log, history and events.
import type { RouteName } from "../monitoring/route-timings.js";

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** By the word after the repo, the version or the instance. */
const OF_REPO = words("info branch-versions");
const OF_VERSION = words("note log status commit");
const OF_INSTANCE = words(`
  help info tags metadata mutations mutations-range
  raw isotropic pseudocolor arb blocks subvolblocks specificblocks rawkey
  label labels mapping mappings supervoxels supervoxel-sizes size sizes lastmod listlabels existing-labels largest sizerange
  index index-version indices indices-compressed maxlabel proximity mesh
  sparsevol sparsevol-by-point sparsevol-size sparsevol-coarse sparsevols-coarse
  changes lineage history supervoxel-splits
  roi mask ptquery partition
  elements all-elements tag scan count counts top threshold
  key keys keyrange keyrangevalues keyvalues all query fields fieldtimes json_schema schema schema_batch
  supervoxel tarfile missing exists skeleton skeletons streamlines
`);

/** For a route that changes nothing and is not for administrators. */
export function servesPublicVersions({ path }: RouteName): boolean {
  const [, top, kind, , first, second] = path.split("/") as (string | undefined)[];
  if (top !== "api") return top === "precomputed";
  if (kind === "repo") return OF_REPO.has(first ?? "");
  return kind === "node" && (first?.startsWith("{name}") ? OF_INSTANCE.has(second ?? "") : OF_VERSION.has(first ?? ""));
}
