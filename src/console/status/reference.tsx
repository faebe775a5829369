import type { VNode } from "preact";

export function Reference(): VNode {
  return <div />;
}
