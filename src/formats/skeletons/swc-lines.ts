// The lines of an SWC file and the numbers in them, as programs and spreadsheets write them.
import { InvalidInputError, quote } from "../../errors.js";
import { asPlainUtf8 } from "../json.js";

export const COLUMNS = ["id", "type", "x", "y", "z", "radius", "parent"] as const;

const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
/** As R, pandas and spreadsheets write a missing value. */
const UNKNOWN = /^(|na|nan|none|null)$/i;
const MAYBE_THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

/** A bigint only beyond 2^53. */
export type NodeId = number | bigint;

export function refuseLine(line: number, reason: string): never {
  throw new InvalidInputError(`line ${line}: ${reason}`);
}

/** Only comments can have more than ASCII, so their encoding does not matter. UTF-16 without its mark shows by its zeros. */
function textOf(bytes: Uint8Array): string {
  const order = bytes[0] && bytes[1] === 0 ? "le" : bytes[0] === 0 && bytes[1] ? "be" : undefined;
  return order ? new TextDecoder(`utf-16${order}`).decode(bytes) : asPlainUtf8(bytes).toString();
}

/** The first seven. */
function cellsOf(text: string): string[] {
  if (!/[,;|"]/.test(text)) return text.split(/\s+/, COLUMNS.length);
  const bare = text.replaceAll('"', "").trim();
  // Between blanks or semicolons, a comma is a decimal mark.
  return bare
    .split(/[;|]/.test(bare) ? /[;|]/ : /^[^\s,]+\s+[^\s,]/.test(bare) ? /\s+/ : ",", COLUMNS.length)
    .map((cell) => cell.trim());
}

/** Steps through the lines that hold nodes. */
export class SwcLines {
  /** The number of the current line, from 1. */
  line = 0;
  /** The comment in which NeuTu keeps JSON about the body, once it has been passed. */
  bodyNote = "";
  private cells: string[] = [];
  private readonly lines: Iterator<RegExpMatchArray>;
  private hasDecimalCommas = false;
  private doubtful: { readonly line: number; readonly cell: string } | undefined;

  constructor(bytes: Uint8Array) {
    this.lines = textOf(bytes).matchAll(/([^\r\n]*)(?:\r{0,2}\n|\r|$)/g);
  }

  /** False at the end. */
  advance(): boolean {
    for (let next = this.lines.next(); !next.done; next = this.lines.next()) {
      this.line++;
      const [, whole] = next.value;
      const hash = whole.indexOf("#");
      if (hash === 0 && whole.startsWith("#${")) this.bodyNote = whole;
      const text = (hash < 0 ? whole : whole.slice(0, hash)).trim();
      // A spreadsheet's empty row, or the end mark of DOS.
      if (/^[\s,;|"]*$/.test(text) || text === "\x1a") continue;
      const cells = cellsOf(text);
      if (this.cells.length === 0 && (/^sep=.$/.test(text) || /^x,y,z$/i.test(cells.slice(2, 5).join()))) continue;
      if (cells.length < COLUMNS.length)
        refuseLine(this.line, `${quote(text)} has only ${cells.length} of the 7 columns ${COLUMNS.join(", ")}`);
      this.cells = cells;
      return true;
    }
    if (this.doubtful && !this.hasDecimalCommas)
      refuseLine(
        this.doubtful.line,
        `the comma of ${quote(this.doubtful.cell)} may mark decimals or thousands; write numbers as 1234.5`,
      );
    return false;
  }

  /** `unknown` stands for a missing value, where there may be one. */
  number(column: number, unknown?: number): number {
    const cell = this.cells[column];
    const value = DECIMAL.test(cell) ? Number(cell) : UNKNOWN.test(cell) ? (unknown ?? NaN) : this.withComma(cell);
    if (Number.isFinite(Math.fround(value))) return value;
    const wanted = Number.isNaN(value) ? "a number" : "within ±3.4e38";
    return refuseLine(this.line, `${COLUMNS[column]} must be ${wanted}, not ${quote(cell)}`);
  }

  /** NumPy and MATLAB write whole numbers as floats. */
  id(column: number): NodeId {
    const value = this.number(column);
    if (Number.isSafeInteger(value)) return value;
    const cell = this.cells[column];
    if (/^\d+$/.test(cell)) return BigInt(cell);
    return refuseLine(this.line, `${COLUMNS[column]} must be a whole number, not ${quote(cell)}`);
  }

  private withComma(cell: string): number {
    const pointed = cell.replace(",", ".");
    if (!DECIMAL.test(pointed)) return NaN;
    if (MAYBE_THOUSANDS.test(cell)) this.doubtful ??= { line: this.line, cell };
    else this.hasDecimalCommas = true;
    return Number(pointed);
  }
}
