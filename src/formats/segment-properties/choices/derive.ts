// Columns that are worked out from others.
import { InvalidInputError } from "../../../errors.js";
import { LIMITS } from "../../../limits.js";
import { textOf, type PropertyColumn } from "../model.js";
import type { Formula } from "./formula.js";
import type { Value } from "./operators.js";

function kindOf(value: unknown): PropertyColumn["kind"] {
  if (typeof value === "number" || typeof value === "bigint") return "number";
  return typeof value === "boolean" ? "boolean" : Array.isArray(value) ? "list" : "text";
}

/** Values of several kinds are all text. An empty text is missing. */
export function columnOf(name: string, given: readonly unknown[]): PropertyColumn {
  const kinds = new Set<PropertyColumn["kind"]>();
  const values = given.map((value) => (value === "" || value === null ? null : (kinds.add(kindOf(value)), value)));
  const [kind] = kinds;
  if (kinds.size === 1 && kind !== "text") return { name, kind, values } as PropertyColumn;
  return { name, kind: "text", values: values.map((value) => textOf(value) || null) };
}

/** A step is one operation, one item of a list, or a few characters. */
function stepsFor(value: Value): number {
  return 1 + (typeof value === "string" ? value.length >> 2 : Array.isArray(value) ? value.length : 0);
}

/** Works out formulas, and counts their steps against one limit. */
export class Deriver {
  private steps = 0;

  constructor(private readonly rows: number) {}

  /** `find` gives undefined for a column that is to count as missing in every row. */
  derive(name: string, formula: Formula, find: (name: string) => PropertyColumn | undefined): PropertyColumn {
    const compile = (part: Formula): ((row: number) => Value) => {
      if ("constant" in part) return () => this.counted(part.constant);
      if ("column" in part) {
        const { kind, values } = find(part.column) ?? columnOf(part.column, []);
        const missing = kind === "text" ? "" : null;
        return (row) => this.counted(values[row] ?? missing);
      }
      const operands = part.operands.map(compile);
      return (row) => this.counted(part.operation(...operands.map((operand) => operand(row))));
    };
    const valueAt = compile(formula);
    return columnOf(
      name,
      Array.from({ length: this.rows }, (_, row) => valueAt(row)),
    );
  }

  private counted(value: Value): Value {
    if ((this.steps += stepsFor(value)) <= LIMITS.formulaSteps) return value;
    const limit = LIMITS.formulaSteps.toLocaleString("en-US");
    throw new InvalidInputError(`the formulas take more than ${limit} steps over all the bodies`);
  }
}
