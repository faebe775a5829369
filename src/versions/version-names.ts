import { randomUUID } from "node:crypto";
import { InvalidInputError, quote } from "../errors.js";

const MAX_NAME_LENGTH = 200;

export function newUuid(): string {
  return randomUUID().replaceAll("-", "");
}

/** Takes either case, with or without dashes. */
export function parseUuid(text: string): string {
  const uuid = text.replaceAll("-", "").toLowerCase();
  if (!/^[0-9a-f]{32}$/.test(uuid))
    throw new InvalidInputError(`a UUID has 32 hexadecimal digits, unlike ${quote(text)}`);
  return uuid;
}

/** Refuses a name that could not be told from the rest of a URL. `reserved` has the characters that it may not hold. */
export function checkName(name: string, what: string, reserved: string): string {
  const unfit = [...name].find((character) => character < " " || reserved.includes(character));
  if (unfit) throw new InvalidInputError(`${what} cannot hold ${quote(unfit)}, as ${quote(name)} does`);
  if (/^\.{0,2}$/.test(name)) throw new InvalidInputError(`${what} cannot be ${name ? quote(name) : "empty"}`);
  if (name.length > MAX_NAME_LENGTH) throw new InvalidInputError(`${what} has at most ${MAX_NAME_LENGTH} characters`);
  return name;
}

/** The characters that have a meaning where a version is named. */
export const VERSION_SYNTAX = "/:~@";

/** Finds values by UUID, by tag, or by the beginning of one. */
export class NameIndex<T> {
  private readonly values = new Map<string, T>();
  private sorted: string[] = [];
  private unsorted: string[] = [];

  add(name: string, value: T): void {
    if (!this.has(name)) this.unsorted.push(name);
    this.values.set(name, value);
  }

  remove(names: readonly string[]): void {
    if (names.filter((name) => this.values.delete(name)).length === 0) return;
    [this.sorted, this.unsorted] = [this.sorted, this.unsorted].map((list) => list.filter((name) => this.has(name)));
  }

  has(name: string): boolean {
    return this.values.has(name);
  }

  find(name: string): T {
    const exact = this.values.get(name);
    if (exact) return exact;
    const asTyped = this.beginningWith(name);
    const matches = asTyped.length > 0 ? asTyped : this.beginningWith(name.toLowerCase());
    if (matches.length > 1) throw new InvalidInputError(`more than one UUID matches ${quote(name)}; give more of it`);
    const value = this.values.get(matches[0]);
    if (!value) throw new InvalidInputError(`could not find UUID with partial match to ${quote(name)}`);
    return value;
  }

  /** Up to two. */
  private beginningWith(prefix: string): string[] {
    if (this.unsorted.length > 0) this.sorted = this.sorted.concat(this.unsorted.splice(0)).sort();
    let low = 0;
    for (let high = this.sorted.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.sorted[middle] < prefix) low = middle + 1;
      else high = middle;
    }
    return this.sorted.slice(low, low + 2).filter((name) => name.startsWith(prefix));
  }
}
