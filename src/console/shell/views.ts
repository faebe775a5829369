// Every view, by its name in the address. Each is loaded when it is first shown.
import type { ComponentType } from "preact";
import type { RepoInfo } from "../../client/answers.js";
import { instancesOf, type Place } from "../core/repo.js";
import { holds } from "../core/session.js";

export interface View<Props> {
  readonly title: string;
  /** Its tab shows only to those who may read the whole repo, or for a view of the server, all repos. */
  readonly isPrivate?: boolean;
  readonly load: () => Promise<ComponentType<Props>>;
}

export interface RepoView extends View<{ place: Place }> {
  /** Its tab shows only if the repo has an instance of one of these. */
  readonly types?: readonly string[];
}

const LABELS = ["labelmap", "labelarray"];

export const SERVER_VIEWS = new Map<string, View<object>>([
  ["", { title: "Repos", load: async () => (await import("../repos/repos.js")).Repos }],
  ["server", { title: "Server", isPrivate: true, load: async () => (await import("../status/status.js")).Status }],
  ["api", { title: "API", load: async () => (await import("../status/reference.js")).Reference }],
]);

export const REPO_VIEWS = new Map<string, RepoView>([
  ["versions", { title: "Versions", load: async () => (await import("../repos/versions.js")).Versions }],
  [
    "volume",
    {
      title: "Volume",
      types: [...LABELS, "uint8blk", "uint16blk", "rgba8blk"],
      load: async () => (await import("../volume/volume.js")).Volume,
    },
  ],
  ["bodies", { title: "Bodies", types: LABELS, load: async () => (await import("../bodies/bodies.js")).Bodies }],
  ["history", { title: "History", isPrivate: true, load: async () => (await import("../history/history.js")).History }],
  [
    "streamlines",
    {
      title: "Streamlines",
      types: ["streamlines"],
      load: async () => (await import("../streamlines/streamlines.js")).Streamlines,
    },
  ],
]);

export function viewsOf(repo: RepoInfo): [string, RepoView][] {
  return [...REPO_VIEWS].filter(
    ([, { types, isPrivate }]) =>
      (!types || instancesOf(repo, ...types).length > 0) && (!isPrivate || holds("read", repo.Root)),
  );
}
