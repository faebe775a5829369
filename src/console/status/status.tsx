import type { VNode } from "preact";

export function Status(): VNode {
  return <div />;
}
