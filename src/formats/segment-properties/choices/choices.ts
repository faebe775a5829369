// What a source's URL asks of the segment properties. See docs/live-layer.md.
import { InvalidInputError, quote, refusingAt } from "../../../errors.js";
import { LIMITS, refuseAbove } from "../../../limits.js";
import { columnsIn, parseFormula, type Formula } from "./formula.js";

export interface Derivation {
  readonly name: string;
  readonly formula: Formula;
  /** It gives tags, and no other property. */
  readonly isTag: boolean;
}

export interface Choices {
  /** Names, and words for sets of them. Undefined is `_all`. */
  readonly columns?: readonly string[];
  /** In place of the usual ones. */
  readonly tags?: readonly string[];
  /** Each can use those before it. */
  readonly derived: readonly Derivation[];
}

export function namesIn(list: string): string[] {
  return list.split(",").flatMap((name) => name.trim() || []);
}

export function parseChoices(text: string): Choices {
  refuseAbove(LIMITS.choicesLength, text.length, "characters in the choice of properties");
  let [columns, tags]: (string[] | undefined)[] = [];
  const derived: Derivation[] = [];
  for (const item of text.split(";").filter((each) => each.trim() !== "")) {
    const [, tag, name, value = ""] = (/^\s*(tag:)?([^=]*?)\s*=(.*)$/s.exec(item) ?? []) as (string | undefined)[];
    if (name === undefined) columns = [...(columns ?? []), ...namesIn(item)];
    else if (name === "tags" && !tag) tags = [...(tags ?? []), ...namesIn(value)];
    else if (!/^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) || value.startsWith("="))
      throw new InvalidInputError(`${quote(item)} must be NAME=FORMULA, with a name of letters, digits and _`);
    else derived.push({ name, formula: refusingAt(quote(item), () => parseFormula(value)), isTag: tag !== undefined });
  }
  refuseAbove(LIMITS.derivedColumns, derived.length, "derived columns");
  return { columns, tags, derived };
}

/** Every name that the choices mention. */
export function mentionedIn({ columns = [], tags = [], derived }: Choices): string[] {
  return [...columns, ...tags, ...derived.flatMap(({ formula }) => columnsIn(formula))];
}
