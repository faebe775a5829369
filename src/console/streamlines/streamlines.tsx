import type { VNode } from "preact";
import type { Place } from "../core/repo.js";

export function Streamlines({ place }: { place: Place }): VNode {
  return <div>{place.node.UUID}</div>;
}
