// An element as clients send it, and as it is stored: the number of its kind, and then the JSON that DVID gives for it.
import { InvalidInputError, quote, refusingAt } from "../../errors.js";
import type { Point } from "../../formats/geometry.js";
import { stringifyJson } from "../../formats/json.js";
import { LIMITS, refuseAbove } from "../../limits.js";

/** A kind's position here is stored. */
export const KINDS = ["Unknown", "PostSyn", "PreSyn", "Gap", "Note"] as const;
const RELATIONS = ["UnknownRelationship", "PostSynTo", "PreSynTo", "ConvergentTo", "GroupedWith"] as const;

export interface Relationship {
  readonly Rel: (typeof RELATIONS)[number];
  readonly To: Point;
}

/** What was left out is null. */
export interface Element {
  readonly Pos: Point;
  readonly Kind: (typeof KINDS)[number];
  readonly Tags: readonly string[] | null;
  readonly Prop: Readonly<Record<string, string>> | null;
  readonly Rels: readonly Relationship[] | null;
}

/** As in DVID, POST elements stores what was left out as empty, while POST blocks keeps it null. */
export function withoutNulls({ Pos, Kind, Tags, Prop, Rels }: Element): Element {
  return { Pos, Kind, Tags: Tags ?? [], Prop: Prop ?? {}, Rels: Rels ?? [] };
}

export function encodeElement({ Pos, Kind, Tags, Prop, Rels }: Element): Buffer {
  const row = Buffer.from(String.fromCharCode(KINDS.indexOf(Kind)) + JSON.stringify({ Pos, Kind, Tags, Prop, Rels }));
  refuseAbove(LIMITS.elementBytes, row.length, "bytes in an element");
  return row;
}

export function decodeElement(row: Buffer): Element {
  return JSON.parse(elementJson(row)) as Element;
}

export function kindOf(row: Buffer): number {
  return row[0];
}

export function elementJson(row: Buffer): string {
  return row.toString("utf8", 1);
}

/** `Rels` comes last and holds no text of the user's, so it can be cut off without parsing. */
export function jsonWithoutRels(row: Buffer): string {
  return `${row.toString("utf8", 1, row.lastIndexOf(',"Rels":'))}}`;
}

// A request can hold a million elements, which is too many for a schema library.

export function parseElements(value: unknown): Element[] {
  const items = listOf(value, "the elements") ?? [];
  refuseAbove(LIMITS.elementsInWrite, items.length, "elements in one request");
  return items.map((item, index) => refusingAt(`element ${index}`, () => parseElement(item)));
}

function parseElement(value: unknown): Element {
  const field = fieldsOf(value, "it");
  const properties = field("Prop");
  return {
    Pos: parsePosition(field("Pos"), "Pos"),
    Kind: oneOf(KINDS, field("Kind"), "Kind"),
    Tags: listOf(field("Tags"), "Tags")?.map(parseTag) ?? null,
    Prop: properties === null ? null : parseProperties(properties),
    Rels: listOf(field("Rels"), "Rels")?.map(parseRelationship) ?? null,
  };
}

function parseRelationship(value: unknown): Relationship {
  const field = fieldsOf(value, "each of Rels");
  return { Rel: oneOf(RELATIONS, field("Rel"), "Rel"), To: parsePosition(field("To"), "To") };
}

function parseProperties(value: unknown): Record<string, string> {
  const object = objectOf(value, "Prop");
  const names = Object.keys(object);
  if (names.every((name, at) => typeof object[name] === "string" && (at === 0 || names[at - 1] < name)))
    return object as Record<string, string>;
  const textAt = (name: string, member = object[name] ?? ""): string =>
    typeof member === "string" ? member : textOf(member, `Prop ${quote(name)}`);
  return Object.fromEntries(names.sort().map((name) => [name, textAt(name)]));
}

function parseTag(value: unknown): string {
  const bytes = Buffer.from(textOf(value, "each of Tags"));
  if (bytes.length === 0) throw new InvalidInputError("a tag cannot be empty");
  refuseAbove(LIMITS.keyBytes, bytes.length, "bytes in a tag");
  return bytes.toString();
}

function parsePosition(value: unknown, what: string): Point {
  const isInt32 = (item: unknown): boolean => typeof item === "number" && (item | 0) === item;
  if (Array.isArray(value) && value.length === 3 && value.every(isInt32)) return value as unknown as Point;
  throw wrong(what, "[x, y, z], each a whole number of 32 bits", value);
}

/** The first choice, if none is given. */
function oneOf<Choice>(choices: readonly Choice[], value: unknown, what: string): Choice {
  const choice = value === null ? choices[0] : choices.find((candidate) => candidate === value);
  if (choice === undefined) throw wrong(what, `one of ${choices.join(", ")}`, value);
  return choice;
}

function textOf(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  if (typeof value === "number" || typeof value === "bigint" || typeof value === "boolean") return String(value);
  throw wrong(what, "a string", value);
}

function listOf(value: unknown, what: string): unknown[] | null {
  if (value === null || Array.isArray(value)) return value;
  throw wrong(what, "a list", value);
}

export function objectOf(value: unknown, what: string): Record<string, unknown> {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw wrong(what, "an object", value);
}

/** As Go reads an object: its names are in any case, and absence is null. */
function fieldsOf(value: unknown, what: string): (name: string) => unknown {
  const object = objectOf(value, what);
  return (name) =>
    object[name] ?? object[Object.keys(object).find((key) => key.toLowerCase() === name.toLowerCase()) ?? name] ?? null;
}

function wrong(what: string, wanted: string, value: unknown): InvalidInputError {
  const isFlat = (item: unknown): boolean => typeof item !== "object" || item === null;
  const shown = isFlat(value) || (Array.isArray(value) && value.length <= 4 && value.every(isFlat));
  const found = shown
    ? stringifyJson([value]).slice(1, -1).slice(0, 80)
    : Array.isArray(value)
      ? "this list"
      : "an object";
  return new InvalidInputError(`${what} must be ${wanted}, not ${found}`);
}
