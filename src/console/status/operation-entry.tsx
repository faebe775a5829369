import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { hrefOf, route } from "../core/route.js";
import type { Operation } from "./operations.js";

function Details({ operation: { parameters, requestBody, tags } }: { operation: Operation }): VNode {
  return (
    <dl>
      {parameters.map(
        ({ name, in: place, description }) =>
          description && (
            <div key={place + name}>
              <dt class="mono">{place === "path" ? `{${name}}` : `?${name}`}</dt>
              <dd>{description}</dd>
            </div>
          ),
      )}
      {requestBody && (
        <div>
          <dt>Body</dt>
          <dd>{requestBody.description}</dd>
        </div>
      )}
      <div>
        <dt>Part of</dt>
        <dd>{tags.join(", ")}</dd>
      </div>
    </dl>
  );
}

/** It is open while the address names it. */
export function OperationEntry({ operation }: { operation: Operation }): VNode {
  const { id, method, path, description } = operation;
  const { params } = route.value;
  const [isOpen, entry] = [params.operation === id, useRef<HTMLElement>(null)];
  useEffect(() => void (isOpen && entry.current?.scrollIntoView({ block: "nearest" })), [isOpen]);
  return (
    <article ref={entry} class={isOpen ? "operation open" : "operation"}>
      <a href={hrefOf("api", { ...params, operation: isOpen ? undefined : id })} aria-expanded={isOpen}>
        <b class={`method ${method.toLowerCase()}`}>{method}</b> <code>{path}</code>
        {operation["x-role"] === "admin" && <span class="badge">admin</span>}
      </a>
      <p>{description}</p>
      {isOpen && <Details operation={operation} />}
    </article>
  );
}
