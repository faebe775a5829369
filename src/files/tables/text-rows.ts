// Cuts text into rows and cells, with no string for any of them: a table may have hundreds of millions of rows.
import { isUtf8 } from "node:buffer";
import { InvalidInputError } from "../../errors.js";
import { Int32List } from "../../formats/bytes.js";

const [TAB, LF, CR, SPACE, QUOTE, HASH] = [9, 10, 13, 32, 34, 35];
/** As a separator, any run of spaces and tabs. */
export const BLANKS = " ";
/** Such as #N/A and #REF!, which are no comments. */
const SPREADSHEET_ERROR = /^#(N\/?[ADV]\b|[A-Z/0]+[!?])/;

/** What Windows-1252 has from 0x80, where Latin-1 has controls. Node 20's decoder takes the two for the same. */
const WINDOWS_SIGNS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

function decodeCell(cell: Buffer): string {
  if (isUtf8(cell)) return cell.toString();
  return cell.toString("latin1").replaceAll(/[\x80-\x9f]/g, (sign) => WINDOWS_SIGNS[sign.charCodeAt(0) - 0x80]);
}

/** The whole rows at the start of some text. Empty rows and comments are left out. */
export class TextRows {
  /** The start and the end of each cell, without its quotes and the blanks around it. */
  readonly bounds = new Int32List(2 ** 12);
  /** Where each row's cells begin in `bounds`, and then where the last one's end. */
  readonly firsts = new Int32List();
  /** For each row, the line breaks before it. */
  private readonly breaks = new Int32List();
  /** The bytes that have been used. */
  end = 0;
  /** The line on which the rest begins. */
  nextLine: number;
  /** The last comment above the first row, without its sign. */
  heading?: Buffer;

  private utf8?: boolean;

  /**
   * Unless the text `isLast`, a row that may go on is left for the next.
   * A line that begins with # is no comment if it has `rowWidth` cells.
   */
  constructor(
    readonly bytes: Buffer,
    separator: string,
    private readonly firstLine: number,
    isLast: boolean,
    private readonly rowWidth = Infinity,
  ) {
    this.nextLine = firstLine;
    this.firsts.push(0);
    const code = separator.charCodeAt(0);
    while (this.end < bytes.length && this.takeRow(code, isLast));
  }

  get length(): number {
    return this.breaks.length;
  }

  get isUtf8(): boolean {
    return (this.utf8 ??= isUtf8(this.bytes.subarray(0, this.end)));
  }

  lineOf(row: number): number {
    return this.firstLine + this.breaks.values[row];
  }

  /** Its cells, up to the last that is not empty. */
  widthOf(row: number): number {
    const [bounds, first] = [this.bounds.values, this.firsts.values[row]];
    let end = this.firsts.values[row + 1];
    while (bounds[end - 2] === bounds[end - 1]) end -= 2;
    return (end - first) / 2;
  }

  /** With the empty ones at its end. */
  cellCountOf(row: number): number {
    return (this.firsts.values[row + 1] - this.firsts.values[row]) / 2;
  }

  /** UTF-8, or else Windows-1252. Empty if the row has no such cell. */
  textAt(row: number, column: number): string {
    if (column >= this.cellCountOf(row)) return "";
    const at = this.firsts.values[row] + 2 * column;
    const start = this.bounds.values[at];
    const end = this.bounds.values[at + 1];
    const text = this.isUtf8 ? this.bytes.toString("utf8", start, end) : decodeCell(this.bytes.subarray(start, end));
    return this.bytes[start - 1] === QUOTE ? text.replaceAll('""', '"') : text;
  }

  textsOf(row: number): string[] {
    return Array.from({ length: this.widthOf(row) }, (_, column) => this.textAt(row, column).trim());
  }

  private takeRow(separator: number, isLast: boolean): boolean {
    const { bytes, bounds } = this;
    const { length } = bytes;
    const first = bounds.length;
    const other = separator === SPACE ? TAB : separator;
    let at = this.skipBlanks(this.end, separator);
    let breaks = 1;
    let filled = 0;
    if (bytes[at] === HASH && this.isComment(at, separator)) {
      const start = at + 1;
      while (at < length && bytes[at] !== LF && bytes[at] !== CR) at++;
      if (this.length === 0) this.heading = bytes.subarray(start, at);
    } else
      for (;;) {
        let start = at;
        let close = -1;
        if (at < length && bytes[at] === QUOTE) {
          for (at++; at < length && (bytes[at] !== QUOTE || bytes[++at] === QUOTE); at++)
            if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) breaks++;
          close = at - 1;
          if (isLast && (close === start || bytes[close] !== QUOTE))
            throw new InvalidInputError(`line ${this.nextLine} has a quote that is never closed`);
        }
        for (; at < length; at++) {
          const byte = bytes[at];
          if (byte === separator || (byte <= CR && (byte === LF || byte === CR || byte === other))) break;
        }
        let end = at;
        while (end > start && (bytes[end - 1] === SPACE || bytes[end - 1] === TAB)) end--;
        // A cell that goes on after its closing quote is taken as it stands.
        if (close >= 0 && end === close + 1) [start, end] = [start + 1, close];
        const cell = bounds.extend(2);
        bounds.values[cell] = start;
        bounds.values[cell + 1] = end;
        filled += end - start;
        if (at >= length || bytes[at] === LF || bytes[at] === CR) break;
        at = this.skipBlanks(at + 1, separator);
      }
    const isWhole = isLast || at + 1 < length;
    if (isWhole && filled > 0) {
      this.firsts.push(bounds.length);
      this.breaks.push(this.nextLine - this.firstLine);
    } else bounds.length = first;
    if (!isWhole) return false;
    this.end = at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1);
    this.nextLine += breaks;
    return true;
  }

  private isComment(start: number, separator: number): boolean {
    const { bytes } = this;
    let cells = 1;
    for (let at = start; at < bytes.length && bytes[at] !== LF && bytes[at] !== CR; at++)
      if (bytes[at] === separator && separator !== SPACE) cells++;
    return cells < this.rowWidth && !SPREADSHEET_ERROR.test(bytes.toString("latin1", start, start + 16));
  }

  private skipBlanks(at: number, separator: number): number {
    const { bytes } = this;
    while (at < bytes.length && (bytes[at] === SPACE || (bytes[at] === TAB && separator !== TAB))) at++;
    return at;
  }
}

/** One column of the rows from `firstRow` on. */
export class TextCells {
  constructor(
    readonly rows: TextRows,
    readonly firstRow: number,
    readonly column: number,
  ) {}

  textAt(row: number): string {
    return this.rows.textAt(this.firstRow + row, this.column);
  }

  /** Where the cell's start, and then its end, are in the rows' `bounds`. -1 if the row has no such cell. */
  boundsAt(row: number): number {
    const firsts = this.rows.firsts.values;
    const at = firsts[this.firstRow + row] + 2 * this.column;
    return at < firsts[this.firstRow + row + 1] ? at : -1;
  }
}
