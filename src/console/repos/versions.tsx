import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { Place } from "../core/repo.js";
import { route, setParams } from "../core/route.js";
import { useKeys } from "../ui/keys.js";
import { counted } from "../ui/words.js";
import { entriesOf, type Entry } from "./dag-layout.js";
import { VersionList } from "./version-list.js";
import { VersionPanel } from "./version-panel.js";
import "./versions.css";

function matches({ node, tags }: Entry, search: string): boolean {
  const text = [node.UUID, node.Branch || "master", node.Note, ...tags].join(" ").toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

export function Versions({ place }: { place: Place }): VNode {
  const { search = "" } = route.value.params;
  const field = useRef<HTMLInputElement>(null);
  const all = useMemo(() => entriesOf(place.repo), [place.repo.MutationID]);
  const found = useMemo(() => all.filter((entry) => matches(entry, search)), [all, search]);
  useKeys({ "/": () => field.current?.select() });
  return (
    <div class="versions">
      <div class="row versions-heading">
        <h1>Versions</h1>
        <span class="muted">
          {search && `${found.length} of `}
          {counted(all.length, "version")}, newest first. <kbd>↑</kbd> <kbd>↓</kbd> select.
        </span>
        <input
          ref={field}
          type="search"
          aria-label="Search the versions"
          placeholder="Note, branch, tag or UUID ( / )"
          value={search}
          onInput={({ currentTarget }) => setParams({ search: currentTarget.value })}
        />
      </div>
      {found.length > 0 ? (
        <VersionList entries={found} uuid={place.node.UUID} />
      ) : (
        <p class="card muted">No version matches.</p>
      )}
      <VersionPanel place={place} />
    </div>
  );
}
