// Which columns of a table hold the supervoxels and the bodies. See docs/mapping-files.md.
import { InvalidInputError, quote } from "../../errors.js";
import { keyOf, ROW_NUMBERS } from "../tables/names.js";
import type { Table } from "../tables/table.js";

const ENDING = "s?(ids?|labels?)?$";
const SUPERVOXEL = new RegExp(`^(pt)?(sv|supervoxel|fragment|original|old|from)${ENDING}`);
const BODY = new RegExp(`^(pt)?(body|bodies|agglo[a-z]*|root|neuron|mapped|new|to)${ENDING}`);

export function mappingColumnsOf({ names, width, namedByComment }: Table): [supervoxel: number, body: number] {
  const keys = (names ?? []).map(keyOf);
  const matching = (pattern: RegExp): number[] => keys.flatMap((key, column) => (pattern.test(key) ? [column] : []));
  const [supervoxels, bodies] = [matching(SUPERVOXEL), matching(BODY)];
  if (supervoxels.length === 1 && bodies.length === 1) return [supervoxels[0], bodies[0]];

  const advice = "name one column supervoxel and one body";
  if (!names || namedByComment) {
    if (width === 2) return [0, 1];
    const count = width === 1 ? "one column" : `${width} columns and no header`;
    throw new InvalidInputError(`it has ${count}; give pairs of supervoxel and body, or ${advice}`);
  }
  const others = keys.flatMap((key, column) => (ROW_NUMBERS.test(key) ? [] : [column]));
  if (others.length === 2 && supervoxels.length < 2 && bodies.length < 2)
    return supervoxels[0] === others[1] || bodies[0] === others[0] ? [others[1], others[0]] : [others[0], others[1]];
  throw new InvalidInputError(`its columns are ${names.slice(0, 12).map(quote).join(", ")}; ${advice}`);
}
