import type { VNode } from "preact";
import type { InstanceInfo, VolumeInfo } from "../../client/answers.js";
import type { VolumeInfo as SourceInfo } from "../../formats/precomputed/volume-info.js";
import { instancesOf, repoAt, type Place } from "../core/repo.js";
import { route, setParams } from "../core/route.js";
import { readLayerFile } from "../core/server.js";
import { useFollowingLoad } from "../history/follow-load.js";
import { TimeSlider } from "../history/time-slider.js";
import { chosenAmong, InstanceChoice } from "../ui/instance-choice.js";
import { Await, Empty } from "../ui/parts.js";
import type { Source } from "./section.js";
import "./volume.css";
import { Workspace } from "./workspace.js";

async function sourceOf(
  uuid: string,
  instance: InstanceInfo | undefined,
  signal: AbortSignal,
): Promise<Source | undefined> {
  if (!instance) return undefined;
  const { Name: name } = instance.Base;
  return { name, folder: "", info: (await (await readLayerFile(uuid, name, "info", signal)).json()) as SourceInfo };
}

function ImageChoice({ images, chosen }: { images: readonly InstanceInfo[]; chosen?: string }): VNode {
  return (
    <select
      aria-label="Image"
      value={chosen}
      onChange={({ currentTarget }) => setParams({ image: currentTarget.value })}
    >
      {images.map(({ Base: { Name } }) => (
        <option key={Name} value={Name}>
          {Name}
        </option>
      ))}
    </select>
  );
}

/** One labelmap over one image, or either alone. */
export function Volume({ place }: { place: Place }): VNode {
  const { repo, version, moment, here } = place;
  const { params } = route.value;
  const labelmaps = instancesOf(repo, "labelmap", "labelarray");
  const images = instancesOf(repo, "uint8blk", "uint16blk", "rgba8blk");
  const labelmap = chosenAmong(labelmaps) as VolumeInfo | undefined;
  const image = images.find(({ Base }) => Base.Name === params.image) ?? chosenAmong(images);
  const name = (labelmap ?? image)?.Base.Name;
  // The workspace keeps to one place until the next has its sources, since not every moment has every instance.
  const loaded = useFollowingLoad(
    async (signal) => {
      const then = await repoAt(place);
      const hasImage = !labelmap || (image && Object.hasOwn(then.DataInstances, image.Base.Name));
      const sources = await Promise.all(
        [labelmap, hasImage ? image : undefined].map((each) => sourceOf(version.uuid, each, signal)),
      );
      return { place: { ...place, repo: then }, labelmap, sources };
    },
    [version.uuid, name, image?.Base.Name],
    moment ?? repo.MutationID,
  );
  if (name === undefined) return <Empty title="This repo has no labelmap and no image" />;
  return (
    <div class="volume">
      <Await loaded={loaded}>
        {({ place, labelmap, sources: [bodies, image] }) => (
          <Workspace key={bodies?.name} place={place} labelmap={labelmap} bodies={bodies} image={image}>
            <InstanceChoice instances={labelmaps} here={here} />
            {images.length > 1 && <ImageChoice images={images} chosen={image?.name} />}
          </Workspace>
        )}
      </Await>
      <footer>
        <TimeSlider place={place} name={name} />
      </footer>
    </div>
  );
}
