// An annotation's part in the commits of its labelmap.
import { flatten } from "../../concurrency.js";
import { View } from "../../versions/log/view.js";
import type { Follower, Followers } from "../labelmap/followers.js";
import type { LabelReader } from "../labelmap/read/points.js";
import { alongside, followersIn, stateOf } from "../syncs.js";
import { BodyIndex, decodePlacement } from "./body-index.js";
import { ANNOTATION_ACTIONS } from "./commits.js";
import { placeIn } from "./keys.js";
import { supervoxelsAt } from "./labels.js";
import { rowsInBlocks } from "./space.js";
import { SupervoxelPoints, type Site } from "./supervoxel-points.js";

export const annotationsFollowing: Followers = {
  actions: ANNOTATION_ACTIONS,
  async open({ at, packs, workers, blockSize }, tx) {
    const followers: Follower[] = [];
    for (const instance of followersIn(stateOf(tx), at.instance)) {
      const index = instance.typeName === "annotation" && (await BodyIndex.open(alongside(tx, instance), instance));
      if (index) followers.push(followerOf(index, { packs, workers, blockSize, view: tx }));
    }
    return followers;
  },
};

function followerOf(index: BodyIndex, labels: LabelReader): Follower {
  const { tx, keys } = index;
  // A scan of a draft looks through all that it has written. A commit changes voxels once, so until then no point has moved.
  const before = View.of(tx.draft.before, tx.instanceId, tx.ancestry);
  const placeAgain = async (sites: readonly Site[]): Promise<void> => {
    const under = await supervoxelsAt(
      labels,
      sites.map(({ place }) => place),
    );
    await index.place(new Map(sites.map(({ place, kind }, at) => [place, { supervoxel: under[at], kind }])));
  };
  return {
    remapped: (pairs) => index.remap(pairs),
    async cut(supervoxels) {
      const sites: Site[][] = [];
      for (const held of await SupervoxelPoints.read(before, keys, [...supervoxels]))
        sites.push(await flatten(held.sites(before)));
      await placeAgain(sites.flat());
    },
    async overwritten(blocks) {
      const rows = await rowsInBlocks(before, keys.placements, blocks, labels.blockSize);
      await placeAgain(rows.map(({ key, value }) => ({ place: placeIn(key), kind: decodePlacement(value).kind })));
    },
  };
}
