import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { useLoad } from "../core/load.js";
import { hrefOf, route, setParams } from "../core/route.js";
import { urlOf } from "../core/server.js";
import { Download } from "../ui/download.js";
import { useKeys } from "../ui/keys.js";
import { Await } from "../ui/parts.js";
import { counted } from "../ui/words.js";
import { OperationEntry } from "./operation-entry.js";
import { loadContents, searchOperations, type ApiContents } from "./operations.js";
import "./reference.css";

function Contents({ contents: { tags, operations } }: { contents: ApiContents }): VNode {
  const { search = "", group, operation: opened } = route.value.params;
  const [field, list] = [useRef<HTMLInputElement>(null), useRef<HTMLDivElement>(null)];
  useKeys({ "/": () => field.current?.select() });
  useEffect(() => void (opened || list.current?.scrollTo(0, 0)), [search, group]);
  const found = searchOperations(operations, search);
  const within = (name?: string): typeof found => found.filter(({ tags }) => !name || tags.includes(name));
  const [shown, tag] = [within(group), tags.find(({ name }) => name === group)];
  return (
    <div class="reference">
      <nav aria-label="Groups of routes">
        {[undefined, ...tags.map(({ name }) => name)]
          .filter((name) => !name || name === group || within(name).length > 0)
          .map((name) => (
            <a key={name} href={hrefOf("api", { search, group: name })} aria-current={name === group || undefined}>
              {name ?? "All"} <span class="muted">{within(name).length}</span>
            </a>
          ))}
      </nav>
      <div class="stack">
        <div class="row">
          <h1>{tag?.name ?? "HTTP API"}</h1>
          <span class="muted">{counted(shown.length, "operation")}</span>
          <input
            ref={field}
            type="search"
            aria-label="Search the API"
            placeholder="Search ( / )"
            value={search}
            onInput={({ currentTarget }) => setParams({ search: currentTarget.value, operation: undefined })}
          />
          <Download class="button" url={urlOf("api", "openapi.json")} name="openapi.json">
            openapi.json
          </Download>
        </div>
        {tag && <p class="muted">{tag.description}</p>}
        <div ref={list} class="card operations">
          {shown.map((operation) => (
            <OperationEntry key={operation.id} operation={operation} />
          ))}
          {shown.length === 0 && <p class="operation muted">No operation matches.</p>}
        </div>
      </div>
    </div>
  );
}

export function Reference(): VNode {
  return <Await loaded={useLoad(loadContents, [])}>{(contents) => <Contents contents={contents} />}</Await>;
}
