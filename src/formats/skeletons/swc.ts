// Reading SWC. See docs/formats/skeletons.md.
import { InvalidInputError } from "../../errors.js";
import { refuseAbove } from "../../limits.js";
import { NO_PARENT, type Skeleton } from "./skeleton.js";
import { refuseLine, SwcLines, type NodeId } from "./swc-lines.js";

export const SWC_LIMITS = { bytes: 256 * 2 ** 20, nodes: 5_000_000 } as const;

export interface Swc extends Skeleton {
  /** The last edit of the body that it was made from, where NeuTu has noted that. */
  readonly madeAt?: number;
}

interface Links {
  readonly ids: NodeId[];
  readonly parentIds: NodeId[];
  readonly lines: number[];
  readonly nodeOf: Map<NodeId, number>;
}

/** Refuses, by line number, whatever is not one or more trees. */
export function decodeSwc(bytes: Uint8Array): Swc {
  refuseAbove(SWC_LIMITS.bytes, bytes.length, "bytes in an SWC file");
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) throw new InvalidInputError("it is gzipped, and SWC is plain text");
  const file = new SwcLines(bytes);
  const links: Links = { ids: [], parentIds: [], lines: [], nodeOf: new Map() };
  const [positions, radii]: number[][] = [[], []];
  while (file.advance()) {
    const id = file.id(0);
    if (id < 0) refuseLine(file.line, `id must be 0 or more, not ${id}`);
    const earlier = links.nodeOf.get(id);
    if (earlier !== undefined) refuseLine(file.line, `id ${id} is repeated from line ${links.lines[earlier]}`);
    file.number(1, 0);
    positions.push(file.number(2), file.number(3), file.number(4));
    radii.push(file.number(5, 0));
    links.parentIds.push(file.id(6));
    links.lines.push(file.line);
    links.nodeOf.set(id, links.ids.push(id) - 1);
    refuseAbove(SWC_LIMITS.nodes, radii.length, "nodes in an SWC file");
  }
  if (radii.length === 0) throw new InvalidInputError("it has no nodes");
  const parents = parentsOf(links);
  refuseCycles(parents, links);
  const madeAt = /"mutation id":\s*(\d{1,15})\b/.exec(file.bodyNote)?.[1];
  return {
    positions: new Float64Array(positions),
    radii: new Float64Array(radii),
    parents,
    ...(madeAt && { madeAt: Number(madeAt) }),
  };
}

function parentsOf({ ids, parentIds, lines, nodeOf }: Links): Int32Array {
  // Some programs count from 1, and give a root the parent 0.
  const ofRoot = parentIds[0] === 0 && !nodeOf.has(0) && !parentIds.includes(-1) ? 0 : -1;
  return new Int32Array(ids.length).map((_, node) => {
    const parent = parentIds[node] === ofRoot ? NO_PARENT : nodeOf.get(parentIds[node]);
    return parent ?? refuseLine(lines[node], `the parent ${parentIds[node]} of node ${ids[node]} is missing`);
  });
}

/** Climbs from each node until it meets an earlier climb, which has reached a root, or its own. */
function refuseCycles(parents: Int32Array, { ids, lines }: Links): void {
  const climbOf = new Int32Array(parents.length).fill(-1);
  for (let start = 0; start < parents.length; start++) {
    let node = start;
    for (; node !== NO_PARENT && climbOf[node] < 0; node = parents[node]) climbOf[node] = start;
    if (node !== NO_PARENT && climbOf[node] === start)
      refuseLine(lines[node], `node ${ids[node]} is its own ancestor, in a cycle`);
  }
}
