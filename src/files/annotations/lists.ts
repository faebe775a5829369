// Lists of numbers in a cell: those of a typed file, and what Python, NumPy, R, databases and Neuroglancer print.

const WRAPPER = /^(?:(?:np\.)?array\(|c(?=\()|POINT ?Z? ?(?=\())/i;
/** NumPy 2 prints each member of a list with its type. */
const TYPE_NAMES = /np\.\w+\(([^()]*)\)|,\s*dtype=\w+/g;
const ITEMS = /[^\s,;|[\](){}'"]+/g;

/** Those of a text are strings, and it may have one or none. Undefined for any other cell that is no list. */
export function itemsIn(cell: unknown, onlyTyped = false): unknown[] | undefined {
  if (typeof cell === "string")
    return onlyTyped ? undefined : (cell.replace(WRAPPER, "").replaceAll(TYPE_NAMES, "$1").match(ITEMS) ?? []);
  if (Array.isArray(cell)) return cell as unknown[];
  if (ArrayBuffer.isView(cell)) return [...(cell as Float64Array)];
  const isPoint = typeof cell === "object" && cell !== null && "x" in cell && "y" in cell && "z" in cell;
  return isPoint ? [cell.x, cell.y, cell.z] : undefined;
}
