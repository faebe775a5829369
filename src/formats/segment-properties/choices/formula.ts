// Expressions and templates, parsed into trees. Nothing is ever run as code. See docs/live-layer.md.
import { InvalidInputError, quote } from "../../../errors.js";
import { LIMITS, refuseAbove } from "../../../limits.js";
import { textOf } from "../model.js";
import {
  COMPARISONS,
  FUNCTIONS,
  isTrue,
  negate,
  numberOf,
  power,
  PRODUCTS,
  SUMS,
  type Operation,
  type Value,
} from "./operators.js";

export type Formula =
  | { readonly constant: Value }
  | { readonly column: string }
  | { readonly operation: Operation; readonly operands: readonly Formula[] };

const applying = (operation: Operation, ...operands: Formula[]): Formula => ({ operation, operands });

const either: Operation = (a, b) => isTrue(a) || isTrue(b);
const both: Operation = (a, b) => isTrue(a) && isTrue(b);
const EITHER = new Map(["or", "|"].map((word) => [word, either]));
const BOTH = new Map(["and", "&"].map((word) => [word, both]));
const WORDS = new Map<string, Value>(
  Object.entries({ true: true, True: true, false: false, False: false, None: null }),
);

const TOKEN =
  /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|not\s+in\b|[\p{L}_][\p{L}\p{N}_]*|"[^"]*"|'[^']*'|`[^`]*`|\*\*|[<>=!]=|\S/giu;
const DEEPEST_NESTING = 50;

class Parser {
  private readonly tokens: string[];
  private depth = 0;

  constructor(text: string) {
    this.tokens = (text.match(TOKEN) ?? []).map((token) => token.replace(/^not\s+/, "not "));
  }

  whole(): Formula {
    const formula = this.expression();
    return this.tokens.length === 0 ? formula : this.refuse("an operator");
  }

  private expression(): Formula {
    return this.series(EITHER, () => this.series(BOTH, () => this.negation()));
  }

  private negation(): Formula {
    if (!this.take("not") && !this.take("~")) return this.comparison();
    return applying(
      (value) => !isTrue(value),
      this.nested(() => this.negation()),
    );
  }

  /** As in Python, `a < b < c` is `a < b and b < c`. */
  private comparison(): Formula {
    const sum = (): Formula => this.series(SUMS, () => this.series(PRODUCTS, () => this.factor()));
    const [operands, tests] = [[sum()], new Array<Operation>()];
    for (let test; (test = this.operator(COMPARISONS)); operands.push(sum())) tests.push(test);
    if (tests.length === 0) return operands[0];
    return applying((...values) => tests.every((test, at) => test(values[at], values[at + 1])), ...operands);
  }

  private factor(): Formula {
    return this.nested(() => {
      if (this.take("-")) return applying(negate, this.factor());
      const base = this.atom();
      return this.take("**") ? applying(power, base, this.factor()) : base;
    });
  }

  private atom(): Formula {
    const asList: Operation = (...items) => items;
    if (this.take("[")) return applying(asList, ...this.items("]").items);
    if (this.take("(")) {
      const { items, hasComma } = this.items(")");
      return items.length === 1 && !hasComma ? items[0] : applying(asList, ...items);
    }
    const token = this.tokens.at(0) ?? "";
    if (!/^(\.?\d|[\p{L}_]|["'`].)/su.test(token) || [EITHER, BOTH, COMPARISONS].some((words) => words.has(token)))
      return this.refuse(/^["'`]$/.test(token) ? "a closed quotation" : "a value");
    this.tokens.shift();
    if (/^["']/.test(token)) return { constant: token.slice(1, -1) };
    if (token.startsWith("`")) return { column: token.slice(1, -1) };
    if (/^\d{16,20}$/.test(token)) return { constant: BigInt(token) };
    if (/^[\d.]/.test(token)) return { constant: Number(token) };
    if (this.take("(")) return call(token, this.items(")").items);
    const constant = WORDS.get(token);
    return constant === undefined ? { column: token } : { constant };
  }

  private items(closer: string): { items: Formula[]; hasComma: boolean } {
    const items: Formula[] = [];
    while (!this.take(closer)) {
      items.push(this.expression());
      if (this.take(closer)) return { items, hasComma: items.length > 1 };
      if (!this.take(",")) this.refuse(quote(closer));
    }
    return { items, hasComma: true };
  }

  private series(operators: ReadonlyMap<string, Operation>, operand: () => Formula): Formula {
    let formula = operand();
    for (let operation; (operation = this.operator(operators));) formula = applying(operation, formula, operand());
    return formula;
  }

  private nested(parse: () => Formula): Formula {
    refuseAbove(DEEPEST_NESTING, ++this.depth, "levels of nesting");
    const formula = parse();
    this.depth--;
    return formula;
  }

  private operator(operators: ReadonlyMap<string, Operation>): Operation | undefined {
    const operation = operators.get(this.tokens[0]);
    if (operation) this.tokens.shift();
    return operation;
  }

  private take(token: string): boolean {
    return this.tokens[0] === token && this.tokens.shift() === token;
  }

  private refuse(wanted: string): never {
    const found = this.tokens.length > 0 ? quote(this.tokens[0]) : "the end";
    throw new InvalidInputError(`expected ${wanted}, and found ${found}`);
  }
}

function call(name: string, operands: Formula[]): Formula {
  const known = FUNCTIONS.get(name);
  if (!known)
    throw new InvalidInputError(`there is no function ${quote(name)}; there are ${[...FUNCTIONS.keys()].join(", ")}`);
  const [operation, least, most] = known;
  if (operands.length >= least && operands.length <= most) return applying(operation, ...operands);
  const wanted = least === most ? least : `${least} or ${most === Infinity ? "more" : most}`;
  throw new InvalidInputError(`${name} is given ${operands.length} values, and takes ${wanted}`);
}

function parsePlaceholder(text: string): Formula {
  const [, expression = text, digits] = (/^(.*):\.(\d)f$/s.exec(text) ?? []) as (string | undefined)[];
  const formula = new Parser(expression).whole();
  if (digits === undefined) return formula;
  return applying((value) => (textOf(value) === "" ? null : numberOf(value).toFixed(Number(digits))), formula);
}

/** It is empty where all its placeholders are, so that a body without annotations is not called "()". */
function parseTemplate(text: string): Formula {
  const pieces = text.split(/\{([^{}]*)\}/);
  const [plain, placeholders] = [0, 1].map((parity) => pieces.filter((_, at) => at % 2 === parity));
  if (/[{}]/.test(plain.join(""))) throw new InvalidInputError("the braces of the template do not match");
  const fill: Operation = (...values) => {
    const texts = values.map(textOf);
    if (texts.every((each) => each === "")) return "";
    return texts.reduce((filled, each, at) => filled + each + plain[at + 1], plain[0]).trim();
  };
  return applying(fill, ...placeholders.map(parsePlaceholder));
}

/** Text with a brace is a template, and any other is an expression. */
export function parseFormula(text: string): Formula {
  refuseAbove(LIMITS.choicesLength, text.length, "characters");
  return /[{}]/.test(text) ? parseTemplate(text) : new Parser(text).whole();
}

export function columnsIn(formula: Formula): string[] {
  return "column" in formula ? [formula.column] : "operands" in formula ? formula.operands.flatMap(columnsIn) : [];
}
