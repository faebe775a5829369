import type { VNode } from "preact";
import type { VersionInfo } from "../../client/answers.js";
import type { Place } from "../core/repo.js";
import { hrefOf } from "../core/route.js";
import { shortUuid, timeText } from "../ui/words.js";
import { isTag } from "./dag-layout.js";
import { VersionActions } from "./version-actions.js";
import { BranchBadge } from "./version-list.js";

function Relatives({ title, nodes }: { title: string; nodes: readonly VersionInfo[] }): VNode | null {
  if (nodes.length === 0) return null;
  return (
    <>
      <dt>{title}</dt>
      <dd class="row">
        {nodes.map(({ UUID, Note }) => (
          <a key={UUID} class="mono" href={hrefOf("versions", { uuid: UUID })} title={Note}>
            {shortUuid(UUID)}
          </a>
        ))}
      </dd>
    </>
  );
}

export function VersionPanel({ place: { repo, node } }: { place: Place }): VNode {
  const among = (ids: readonly number[]): VersionInfo[] =>
    Object.values(repo.DAG.Nodes).filter(({ VersionID }) => ids.includes(VersionID));
  const children = among(node.Children);
  return (
    <aside class="card stack version-panel" aria-label="The selected version">
      <div class="row">
        <h2 class="mono">{shortUuid(node.UUID)}</h2>
        <BranchBadge branch={node.Branch} />
      </div>
      <VersionActions key={node.UUID} repo={repo} node={node} />
      {node.Note ? <p class="note">{node.Note}</p> : <p class="muted">It has no note.</p>}
      <dl>
        <dt>UUID</dt>
        <dd class="mono">{node.UUID}</dd>
        <dt>Created</dt>
        <dd>{timeText(node.Created)}</dd>
        <dt>State</dt>
        <dd>{node.Locked ? `Committed ${timeText(node.Updated)}` : "Open for edits"}</dd>
        <Relatives title="Parents" nodes={among(node.Parents)} />
        <Relatives title="Children" nodes={children.filter((child) => !isTag(child))} />
        <Relatives title="Tags" nodes={children.filter(isTag)} />
      </dl>
      {node.Log.length > 0 && (
        <>
          <h2>Log</h2>
          <p class="note muted">{node.Log.join("\n")}</p>
        </>
      )}
    </aside>
  );
}
