// A user's table with one row for each annotation. See docs/annotations.md.
import { InvalidInputError, quote } from "../../errors.js";
import type { AnnotationBatch, AnnotationSchema, AnnotationType } from "../../formats/annotations/model.js";
import { wordsOf } from "../../formats/labels/label.js";
import { fileFailure, readingContent } from "../failures.js";
import type { Note } from "../properties/cells.js";
import { keyOf } from "../tables/names.js";
import { LongTable, type Column, type LongTableOptions } from "./long-table.js";
import { findPlaces, type Place } from "./places.js";
import { propertyReaders, type PropertyOptions, type PropertyReader } from "./properties.js";
import type { Rows } from "./rows.js";

const ID_NAMES = /^(annotation)?id$/;
const NO_IDS = "none";
/** docs/annotations.md states it. Bounds are whole numbers, which have to be exact. */
const MAX_COORDINATE = 1e15;

/** Columns are named as a user types them, in any case. */
export interface AnnotationTableOptions extends LongTableOptions, PropertyOptions {
  readonly type: AnnotationType;
  /** Those of the geometry. */
  readonly columns?: readonly string[];
  readonly relationships?: readonly string[];
  /** By default the column `id`. Without one, or with "none", the rows are numbered from 0. */
  readonly id?: string;
}

/** `what` is a stage and its unit. */
type Progress = (what: string, done: number, total: number) => void;

export class AnnotationTable {
  readonly schema: AnnotationSchema;

  private constructor(
    private readonly table: LongTable,
    type: AnnotationType,
    readonly places: readonly Place[],
    readonly idColumn: Column | undefined,
    private readonly related: readonly Column[],
    private readonly readers: readonly PropertyReader[],
    private readonly progress: Progress,
  ) {
    this.schema = { type, properties: readers.map(({ spec }) => spec), relationships: related.map(({ name }) => name) };
  }

  static async open(
    address: string,
    options: AnnotationTableOptions,
    note: Note,
    progress: Progress,
  ): Promise<AnnotationTable> {
    const table = await LongTable.open(address, options, note);
    return readingContent(table.file.address, async () => {
      const places = findPlaces(table, options.type, options.columns);
      const related = [...new Set(options.relationships?.map((name) => table.columnCalled(name)))];
      const id = idColumnOf(table, options.id);
      const readers = await propertyReaders(table, options, (done) =>
        progress("bytes surveyed", done, table.file.size),
      );
      return new AnnotationTable(table, options.type, places, id, related, readers, progress);
    });
  }

  batches(): AsyncGenerator<AnnotationBatch> {
    const { table, places, idColumn, related, readers } = this;
    const columns = [...places.flat(), ...related, ...readers.flatMap((reader) => reader.columns)];
    const take = (rows: Rows): AnnotationBatch => ({
      ids: idColumn ? rows.ids(idColumn) : rowNumbersOf(rows),
      geometry: geometryIn(rows, this.schema.type, places),
      properties: readers.map((reader) => reader.valuesIn(rows)),
      related: related.map((column) => rows.idLists(column)),
    });
    const onRead = (done: number): void => this.progress("bytes read", done, table.file.size);
    return table.read(idColumn ? [...columns, idColumn] : columns, take, onRead);
  }

  /** The refusal of an id that was found to be there twice. It reads the table again, to name the rows. */
  async repeatOf(id: bigint, column: Column): Promise<InvalidInputError> {
    const placesIn = (rows: Rows): string[] => {
      const ids = rows.ids(column);
      const first = ids.indexOf(id);
      return [first, ids.indexOf(id, first + 1)].filter((row) => row >= 0).map((row) => rows.placeOf(row));
    };
    const places: string[] = [];
    for await (const found of this.table.read([column], placesIn)) if (places.push(...found) >= 2) break;
    const reason =
      `${places[1]} repeats the id ${id} of ${places[0]} in ${quote(column.name)}; ` +
      `give --id another column, or --id ${NO_IDS} to number the rows`;
    return fileFailure("read", this.table.file.address, new InvalidInputError(reason));
  }
}

function idColumnOf(table: LongTable, typed: string | undefined): Column | undefined {
  if (typed === undefined) return table.columns.find(({ name }) => ID_NAMES.test(keyOf(name)));
  return typed === NO_IDS ? undefined : table.columnCalled(typed);
}

function rowNumbersOf({ first, length }: Rows): BigUint64Array {
  const ids = new BigUint64Array(length);
  const words = wordsOf(ids);
  for (let row = 0; row < length; row++) words[2 * row] = first + row;
  return ids;
}

function geometryIn(rows: Rows, type: AnnotationType, places: readonly Place[]): Float32Array {
  const width = 3 * places.length;
  const geometry = new Float32Array(width * rows.length);
  places.forEach((place, which) => {
    const values = rows.vectors(place);
    const least = type === "ellipsoid" && which === 1 ? 0 : -Infinity;
    for (let row = 0; row < rows.length; row++)
      for (let axis = 0; axis < 3; axis++) {
        const value = (geometry[width * row + 3 * which + axis] = Math.fround(values[3 * row + axis]));
        if (value >= least && Math.abs(value) < MAX_COORDINATE) continue;
        const reason = value < least ? "and a radius cannot be negative" : "which is too large for a position";
        rows.refuse(place[axis % place.length], row, reason);
      }
  });
  return geometry;
}
