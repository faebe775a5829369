// Turns columns into the properties of annotations: numbers, numbers with labels, and colours. See docs/annotations.md.
import { InvalidInputError, quote } from "../../errors.js";
import { PROPERTY_TYPES, propertyIdOf, type PropertySpec, type PropertyType } from "../../formats/annotations/model.js";
import { freeName, textOf } from "../../formats/segment-properties/model.js";
import { narrowestType } from "../../formats/segment-properties/numbers.js";
import { refuseAbove } from "../../limits.js";
import { booleanOf } from "../properties/spellings.js";
import { keyOf } from "../tables/names.js";
import { channelsOf, coloursIn, hexTypeOf } from "./colours.js";
import { itemsIn } from "./lists.js";
import type { Column, LongTable } from "./long-table.js";
import type { Rows } from "./rows.js";
import type { PropertyWish } from "./specs.js";
import { beginsWithWords, LabelSurvey, NumberSurvey, runSurveys, type Survey } from "./survey.js";

/** docs/annotations.md states it. */
const MAX_PROPERTIES = 200;
const EXACT_IN_FLOAT = 2 ** 24;

export interface PropertyOptions {
  readonly properties?: readonly string[];
  readonly specs?: readonly PropertyWish[];
  /** Columns whose cells are labels, even if they look like numbers. */
  readonly asText?: readonly string[];
  /** The number for a gap, in place of NaN. */
  readonly fillGaps?: number;
}

export interface PropertyReader {
  readonly spec: PropertySpec;
  readonly columns: readonly Column[];
  valuesIn(rows: Rows): ArrayLike<number>;
}

interface Wanted {
  readonly wish: PropertyWish;
  readonly columns: readonly Column[];
  readonly kind: "colour" | "labels" | "numbers";
  survey?: Survey;
}

/** `onRead` is told how much of the file has been surveyed, if that is needed. */
export async function propertyReaders(
  table: LongTable,
  options: PropertyOptions,
  onRead: (done: number) => void,
): Promise<PropertyReader[]> {
  const texts = (options.asText ?? []).map((name) => table.columnCalled(name));
  const wanted = wishesOf(options).map((wish) => wantedOf(table, wish, texts));
  refuseAbove(MAX_PROPERTIES, wanted.length, "properties");
  await runSurveys(
    table,
    wanted.flatMap(({ survey }) => survey ?? []),
    onRead,
  );
  const again = wanted.flatMap((each) => {
    if (!(each.survey instanceof NumberSurvey) || each.survey.word === undefined) return [];
    if (each.survey.column.cells.some((cell) => cell !== null))
      table.note(`${quote(each.columns[0].name)} is read as text, though it has numbers, since ${each.survey.word}`);
    return (each.survey = new LabelSurvey(each.columns[0]));
  });
  await runSurveys(table, again, onRead);

  const ids = new Set<string>();
  return wanted.map((each) => {
    const { wish, columns, kind, survey } = each;
    const name = wish.column === undefined && columns.length === 1 ? columns[0].name : wish.id;
    const id = freeName(propertyIdOf(name), (taken) => ids.has(taken));
    ids.add(id);
    if (id !== name) table.note(`the property ${quote(name)} is called ${id}, as a shader needs it`);
    const hasLabels = kind === "labels" || survey instanceof LabelSurvey;
    const { spec, valuesIn } =
      kind === "colour" ? colourReader(each) : hasLabels ? labelReader(each) : numberReader(table, each, options);
    return { spec: { id, ...spec, ...(wish.description ? { description: wish.description } : {}) }, columns, valuesIn };
  });
}

/** A property that has a spec need not be listed too. */
function wishesOf({ properties = [], specs = [] }: PropertyOptions): PropertyWish[] {
  const isOf = (name: string, { id, column = id }: PropertyWish): boolean =>
    [id, column].map(keyOf).includes(keyOf(name));
  const listed = [...new Set(properties)].map((name) => specs.find((spec) => isOf(name, spec)) ?? { id: name });
  return [...new Set([...listed, ...specs])];
}

function wantedOf(table: LongTable, wish: PropertyWish, texts: readonly Column[]): Wanted {
  const name = wish.column ?? wish.id;
  const columns = channelsOf(table, name) ?? [table.columnCalled(name)];
  const [column] = columns;
  const isText = texts.includes(column);
  const isHex = !wish.type && !wish.enum_labels && !isText && hexTypeOf(column) !== undefined;
  if (columns.length > 1 || wish.type?.startsWith("rgb") || isHex) return { wish, columns, kind: "colour" };
  if (column.cells.some((cell) => itemsIn(cell, true)))
    throw new InvalidInputError(`${quote(column.name)} holds lists, which can be relationships or colours only`);
  if (isText || beginsWithWords(table, column))
    return { wish, columns, kind: "labels", survey: wish.enum_labels ? undefined : new LabelSurvey(column) };
  return {
    wish,
    columns,
    kind: "numbers",
    survey: wish.type || column.isFloat32 ? undefined : new NumberSurvey(column),
  };
}

interface Reader {
  readonly spec: Omit<PropertySpec, "id">;
  readonly valuesIn: (rows: Rows) => ArrayLike<number>;
}

function colourReader({ wish, columns }: Wanted): Reader {
  const type = wish.type ?? hexTypeOf(columns[0]) ?? (columns.length === 4 ? "rgba" : "rgb");
  const { channels } = PROPERTY_TYPES[type];
  if (channels === 1) throw new InvalidInputError(`${quote(wish.id)} is a colour, so its type is rgb or rgba`);
  return { spec: { type }, valuesIn: (rows) => coloursIn(rows, columns, channels) };
}

function labelReader({ wish, columns: [column], survey }: Wanted): Reader {
  const found = survey instanceof LabelSurvey ? [...survey.labels].filter(Boolean) : [];
  const areTruths = found.length > 0 && found.every((label) => booleanOf(label) !== undefined);
  const ordered = (column.order ?? []).map(textOf);
  const known = areTruths ? ["false", "true"] : [...new Set([...ordered, ...found.sort()])];
  const labels = wish.enum_labels ?? (survey instanceof LabelSurvey && survey.labels.has("") ? [...known, ""] : known);
  const values = wish.enum_values ?? labels.map((_, at) => at);
  const valueOf = new Map(labels.map((label, at) => [label, values[at]]));
  if (areTruths && !wish.enum_labels) for (const label of found) valueOf.set(label, Number(booleanOf(label)));
  return {
    spec: withLabels(wish.id, wish.type ?? narrowestType(values), values, labels),
    valuesIn(rows) {
      const codes = new Float64Array(rows.length);
      for (let row = 0; row < codes.length; row++)
        codes[row] = valueOf.get(rows.textAt(column, row)) ?? rows.refuse(column, row, "which its enum_labels lack");
      return codes;
    },
  };
}

function numberReader(table: LongTable, { wish, columns: [column], survey }: Wanted, options: PropertyOptions): Reader {
  const { fillGaps = NaN } = options;
  const labels = wish.enum_labels;
  const labelled = wish.enum_values ?? labels?.map((_, at) => at) ?? [];
  const found = survey instanceof NumberSurvey ? survey : undefined;
  const extremes = found?.areWhole ? [found.least, found.most, found.gaps > 0 ? fillGaps : 0, ...labelled] : [NaN];
  const type = wish.type ?? narrowestType(extremes);
  if (found && found.gaps > 0)
    table.note(
      `${quote(column.name)} is missing in ${found.gaps.toLocaleString("en-US")} of its rows, ` +
        `so it is ${type} with ${fillGaps} there`,
    );
  if (found?.areWhole && type === "float32" && Math.max(found.most, -found.least) > EXACT_IN_FLOAT)
    table.note(`${quote(column.name)} is float32, which rounds it to 7 digits; ids keep theirs as --relationships`);
  const fits = fitting(type);
  return {
    spec: labels ? withLabels(wish.id, type, labelled, labels) : { type },
    valuesIn(rows) {
      const values = new Float64Array(rows.numbers(column));
      for (let row = 0; row < values.length; row++) {
        if (Number.isNaN(values[row])) values[row] = fillGaps;
        if (fits(values[row])) continue;
        const advice = Number.isNaN(values[row]) ? "; give --fill-gaps" : "";
        rows.refuse(column, row, `which ${type} cannot hold${advice}`);
      }
      return values;
    },
  };
}

/** Whether the type holds a value: exactly, or a float to its precision. */
function fitting(type: PropertyType): (value: number) => boolean {
  if (type === "float32") return (value) => Number.isFinite(Math.fround(value)) === Number.isFinite(value);
  const trial = new PROPERTY_TYPES[type].array(1);
  return (value) => {
    trial[0] = value;
    return trial[0] === value;
  };
}

function withLabels(id: string, type: PropertyType, values: number[], labels: string[]): Reader["spec"] {
  const fits = fitting(type);
  const misfit = values.find((value) => !fits(value));
  if (misfit === undefined) return { type, enum_values: values, enum_labels: labels };
  throw new InvalidInputError(`a label of ${quote(id)} has the value ${misfit}, which ${type} cannot hold`);
}
