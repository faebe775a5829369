// Small pieces that every view uses.
import type { ComponentChildren, VNode } from "preact";
import { messageOf } from "../../errors.js";
import type { Loaded } from "../core/load.js";
import { colourOf } from "./colour.js";

export function Failure({ error }: { error: unknown }): VNode {
  return (
    <p class="failure" role="alert">
      {messageOf(error)}
    </p>
  );
}

/** Shows the value, or why there is none. */
export function Await<T>({
  loaded,
  children,
}: {
  loaded: Loaded<T>;
  children: (value: T) => ComponentChildren;
}): VNode {
  if (loaded.error !== undefined) return <Failure error={loaded.error} />;
  return loaded.value === undefined ? <p class="loading">Loading…</p> : <>{children(loaded.value)}</>;
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

/** A body's or a supervoxel's id, with its colour. */
export function Label({ label }: { label: bigint }): VNode {
  return (
    <span class="label">
      <i style={{ background: colourOf(label) }} />
      {String(label)}
    </span>
  );
}
