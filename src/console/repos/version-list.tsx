// The versions beside their graph. The selected one is the version in the address.
import type { VNode } from "preact";
import { useEffect, useMemo, useRef } from "preact/hooks";
import { setParams } from "../core/route.js";
import { shortUuid, timeText } from "../ui/words.js";
import { branchColour, DagGraph } from "./dag-graph.js";
import type { Entry } from "./dag-layout.js";

const STEPS: Readonly<Record<string, number | undefined>> = {
  ArrowUp: -1,
  ArrowDown: 1,
  PageUp: -15,
  PageDown: 15,
  Home: -Infinity,
  End: Infinity,
};

export function BranchBadge({ branch }: { branch: string }): VNode {
  return (
    <span class="badge" style={{ color: branchColour(branch) }}>
      {branch || "master"}
    </span>
  );
}

function Summary({ entry: { node, tags, isTip } }: { entry: Entry }): VNode {
  return (
    <>
      <code class="muted">{shortUuid(node.UUID)}</code>
      {isTip && <BranchBadge branch={node.Branch} />}
      {!node.Locked && <span class="badge open">open</span>}
      {tags.map((tag) => (
        <span key={tag} class="badge tag" title="A tag">
          {tag}
        </span>
      ))}
      <span class="note">{node.Note}</span>
      <time class="muted">{timeText(node.Created)}</time>
    </>
  );
}

export function VersionList({ entries, uuid }: { entries: readonly Entry[]; uuid: string }): VNode {
  const list = useRef<HTMLDivElement>(null);
  const own = entries.findIndex(({ node }) => node.UUID === uuid);
  const selected = own >= 0 ? own : entries.findIndex(({ tags }) => tags.includes(uuid));
  // A step through hundreds of versions redraws none of these.
  const graph = useMemo(() => <DagGraph nodes={entries.map(({ node }) => node)} />, [entries]);
  const summaries = useMemo(() => entries.map((entry) => <Summary key={entry.node.UUID} entry={entry} />), [entries]);
  useEffect(() => void (document.activeElement?.matches("input") || list.current?.focus({ preventScroll: true })), []);
  useEffect(() => list.current?.children.item(selected)?.scrollIntoView({ block: "nearest" }), [selected]);

  const select = (row: number): void => setParams({ uuid: entries[row].node.UUID, at: undefined });
  const step = (event: KeyboardEvent): void => {
    const rows = STEPS[event.key];
    if (rows === undefined) return;
    event.preventDefault();
    select(Math.max(0, Math.min(entries.length - 1, selected + rows)));
  };

  return (
    <div class="card version-list">
      {graph}
      <div
        ref={list}
        role="listbox"
        tabIndex={0}
        aria-label="Versions"
        aria-activedescendant={selected < 0 ? undefined : `version-${selected}`}
        onKeyDown={step}
      >
        {entries.map(({ node }, row) => (
          <div
            key={node.UUID}
            id={`version-${row}`}
            class="version"
            role="option"
            aria-selected={row === selected}
            onClick={() => select(row)}
          >
            {summaries[row]}
          </div>
        ))}
      </div>
    </div>
  );
}
