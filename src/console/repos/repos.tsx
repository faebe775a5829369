import type { VNode } from "preact";

export function Repos(): VNode {
  return <div />;
}
