import type { VNode } from "preact";
import type { VersionInfo } from "../../client/answers.js";
import { layOut, type Edge } from "./dag-layout.js";

/** As `.version` has it in versions.css. */
const ROW_HEIGHT = 32;
const LANE_WIDTH = 18;
/** Lanes move closer together rather than crowd out the notes. */
const MAX_WIDTH = 240;
const MARGIN = 18;
/** In degrees. They leave out the blue of master. */
const HUES = { first: 295, span: 280 };

export function branchColour(branch: string): string {
  if (branch === "") return "var(--accent)";
  const hash = [...branch].reduce((sum, letter) => ((sum + letter.charCodeAt(0)) * 107) % 65_521, 0);
  const hue = HUES.first + (hash % HUES.span);
  return `light-dark(oklch(0.52 0.14 ${hue}), oklch(0.78 0.13 ${hue}))`;
}

/** Drawn beside a list of the same versions. A committed version is a disc, and an open one a ring. */
export function DagGraph({ nodes }: { nodes: readonly VersionInfo[] }): VNode {
  const { spots, edges, lanes } = layOut(nodes);
  const xOf = (lane: number): number => MARGIN + lane * Math.min(LANE_WIDTH, MAX_WIDTH / lanes);
  const yOf = (row: number): number => (row + 0.5) * ROW_HEIGHT;
  const bend = (from: number, to: number, row: number, rows: number): string =>
    `C${xOf(from)},${yOf(row + rows / 2)} ${xOf(to)},${yOf(row + rows / 2)} ${xOf(to)},${yOf(row + rows)}`;
  const pathOf = ({ child, parent, lane }: Edge): string => {
    const start = `M${xOf(child.lane)},${yOf(child.row)}`;
    if (parent.row === child.row + 1) return start + bend(child.lane, parent.lane, child.row, 1);
    return `${start}${bend(child.lane, lane, child.row, 1)}V${yOf(parent.row - 1)}${bend(lane, parent.lane, parent.row - 1, 1)}`;
  };
  return (
    <svg class="dag" width={xOf(lanes - 1) + MARGIN} height={nodes.length * ROW_HEIGHT} aria-hidden="true">
      {edges.map((edge, index) => (
        <path key={index} d={pathOf(edge)} style={{ color: branchColour(edge.branch) }} />
      ))}
      {nodes.map(({ UUID, Branch, Locked }, row) => (
        <circle
          key={UUID}
          class={Locked ? "committed" : ""}
          cx={xOf(spots[row].lane)}
          cy={yOf(row)}
          r={Locked ? 4 : 5}
          style={{ color: branchColour(Branch) }}
        />
      ))}
    </svg>
  );
}
