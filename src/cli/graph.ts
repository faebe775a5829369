// A DAG drawn as `git log --graph` draws it. Each line of descent has a lane, two characters wide.

export interface GraphNode {
  readonly id: number;
  readonly parents: readonly number[];
  readonly text: string;
}

/** Children come before their parents. A parent that is not among the nodes is left out. */
export function drawGraph(nodes: readonly GraphNode[]): string[] {
  const present = new Set(nodes.map(({ id }) => id));
  const lines: string[] = [];
  /** The node that each lane leads down to. */
  let lanes: number[] = [];
  for (const { id, parents: all, text } of nodes) {
    const parents = all.filter((parent) => present.has(parent));
    if (!lanes.includes(id)) lanes.push(id);
    const own = lanes.indexOf(id);
    const marks = lanes.map((_, lane) => (lane === own ? "*" : "|")).join(" ");
    lines.push(`${marks} ${"  ".repeat(Math.max(0, parents.length - 1))}${text}`);

    for (let added = 1; added < parents.length; added++) lines.push(fork(own + added - 1, lanes.length + added - 1));
    const leads = lanes.toSpliced(own, 1, ...parents);
    const columns = leads.map((_, lane) => (parents.length === 0 && lane >= own ? lane + 1 : lane));
    lanes = [...new Set(leads)];
    lines.push(
      ...join(
        columns,
        leads.map((lead) => lanes.indexOf(lead)),
      ),
    );
  }
  return lines;
}

/** One lane becomes two, and those to its right make room. */
function fork(lane: number, laneCount: number): string {
  return `${"| ".repeat(lane)}|${"\\ ".repeat(laneCount - lane)}`.trimEnd();
}

/** Moves each edge left from its column to its target, one lane to a line. */
function* join(columns: number[], targets: readonly number[]): Generator<string> {
  while (columns.some((column, edge) => column > targets[edge])) {
    const line = Array<string>(2 * Math.max(...columns) + 1).fill(" ");
    columns.forEach((column, edge) => {
      if (column === targets[edge]) line[2 * column] = "|";
      else line[2 * columns[edge]-- - 1] = "/";
    });
    yield line.join("").trimEnd();
  }
}
