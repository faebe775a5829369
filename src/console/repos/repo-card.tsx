// A repo, with its instances and their sizes.
import type { VNode } from "preact";
import type { InstanceInfo, RepoInfo, StorageDetails, VolumeInfo } from "../../client/answers.js";
import { messageOf } from "../../errors.js";
import { useLoad } from "../core/load.js";
import { adminToken } from "../core/preferences.js";
import { tipOf } from "../core/repo.js";
import { hrefOf } from "../core/route.js";
import { versionAt } from "../core/server.js";
import { holds } from "../core/session.js";
import { REPO_VIEWS, viewsOf } from "../shell/views.js";
import { bytesText, counted, countText, shortUuid, timeText } from "../ui/words.js";

function extentText(instance: InstanceInfo): string {
  const { MinPoint, MaxPoint } = (instance as Partial<VolumeInfo>).Extents ?? {};
  if (!MinPoint || !MaxPoint) return "";
  return `${MaxPoint.map((last, axis) => countText(last - MinPoint[axis] + 1)).join(" × ")} voxels`;
}

function InstanceRow({ instance, uuid, bytes }: { instance: InstanceInfo; uuid: string; bytes?: number }): VNode {
  const { Name, TypeName, Syncs } = instance.Base;
  const [view] = [...REPO_VIEWS].find(([, { types }]) => types?.includes(TypeName)) ?? [];
  const follows = Syncs?.length ? `follows ${Syncs.join(", ")}` : "";
  return (
    <tr>
      <td>{view ? <a href={hrefOf(view, { uuid, name: Name })}>{Name}</a> : Name}</td>
      <td class="muted">{TypeName}</td>
      <td class="muted">{extentText(instance) || follows}</td>
      <td class="number">{bytes === undefined ? <span class="muted">–</span> : bytesText(bytes)}</td>
    </tr>
  );
}

function bytesOf({ Instances }: StorageDetails, name: string): number | undefined {
  const size = Instances.find(({ Name }) => Name === name);
  return size && size.Bytes + (size.PackBytes ?? 0);
}

function sizeText({ Instances, PackBytes }: StorageDetails): string {
  const rest = Instances.reduce((bytes, instance) => bytes - (instance.PackBytes ?? 0), PackBytes);
  return `Sizes are estimates, for all versions.${rest > 0 ? ` Bulk writes take a further ${bytesText(rest)}.` : ""}`;
}

export function RepoCard({ repo }: { repo: RepoInfo }): VNode {
  const { value: sizes, error } = useLoad(
    async () => (holds("admin", repo.Root) ? versionAt(repo.Root).repo.storageDetails() : undefined),
    [adminToken.value],
  );
  const [title, uuid] = [repo.Alias || shortUuid(repo.Root), tipOf(repo).UUID];
  const views = viewsOf(repo);
  const instances = Object.values(repo.DataInstances);
  return (
    <section class="card repo" aria-label={title}>
      <div class="stack">
        <h2>
          <a href={hrefOf("versions", { uuid })}>{title}</a>
        </h2>
        {repo.Description && <p>{repo.Description}</p>}
        <p class="muted">
          <code>{shortUuid(repo.Root)}</code> · {counted(Object.keys(repo.DAG.Nodes).length, "version")}
          <br />
          Changed {timeText(repo.Updated)}
        </p>
        <nav class="row" aria-label={`Views of ${title}`}>
          {views.map(([name, view]) => (
            <a key={name} class="button" href={hrefOf(name, { uuid })}>
              {view.title}
            </a>
          ))}
        </nav>
      </div>
      {instances.length === 0 ? (
        <p class="muted">It has no instances yet.</p>
      ) : (
        <div>
          <table>
            <thead>
              <tr>
                <th>Instance</th>
                <th>Type</th>
                <th>Details</th>
                <th class="number">Size</th>
              </tr>
            </thead>
            <tbody>
              {instances.map((instance) => (
                <InstanceRow
                  key={instance.Base.DataUUID}
                  instance={instance}
                  uuid={uuid}
                  bytes={sizes && bytesOf(sizes, instance.Base.Name)}
                />
              ))}
            </tbody>
          </table>
          <p class="muted repo-sizes">
            {sizes && sizeText(sizes)}
            {error !== undefined && `No sizes: ${messageOf(error)}. Preferences takes the token.`}
          </p>
        </div>
      )}
    </section>
  );
}
