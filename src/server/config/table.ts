import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { closest, distance } from "fastest-levenshtein";
import { string, type ZodType } from "zod";
import { messageOf, StartupError } from "../../errors.js";

const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);

/** One table of a TOML file. As in DVID, names are in any case. It remembers what it is asked for, to find what is unknown. */
export class Table {
  private readonly asked = new Set<string>();
  private readonly children: Table[] = [];

  constructor(
    private readonly values: Record<string, unknown>,
    readonly warnings: string[] = [],
    private readonly path: readonly string[] = [],
  ) {}

  get name(): string {
    return this.path.at(-1) ?? "";
  }

  get title(): string {
    return `[${this.path.join(".")}]`;
  }

  get<T>(name: string, schema: ZodType<T>): T | undefined {
    const value = this.take(name);
    const result = value === undefined ? undefined : schema.safeParse(value);
    if (result?.error)
      this.refuse(name, `is wrong: ${result.error.issues[0].message.replace(/^Invalid (input|option): /, "")}`);
    return result?.data;
  }

  has(name: string): boolean {
    return this.take(name) !== undefined;
  }

  /** The text of the file that a setting names, relative to `base`. */
  fileContent(name: string, base: string): string | undefined {
    const path = this.get(name, string());
    try {
      return path && readFileSync(resolve(base, path), "utf8");
    } catch (cause) {
      return this.refuse(name, `cannot be read: ${messageOf(cause)}`);
    }
  }

  /** An empty one if it is absent. */
  table(name: string): Table {
    const value = this.take(name) ?? {};
    if (!isTable(value)) this.refuse(name, `must be a table, as in [${[...this.path, name].join(".")}]`);
    const child = new Table(value, this.warnings, [...this.path, name]);
    this.children.push(child);
    return child;
  }

  /** The tables within this one, whose names are the user's to choose. */
  tables(): Table[] {
    return Object.keys(this.values)
      .filter((name) => isTable(this.values[name]))
      .map((name) => this.table(name));
  }

  /** Warns of each of these settings or tables that is present. */
  ignore(reason: string, ...names: string[]): void {
    for (const name of names) if (this.has(name)) this.warnings.push(`${this.describe(name)} is ignored: ${reason}`);
  }

  /** One warning for the whole table, whatever it holds. */
  ignoreAll(reason: string): void {
    for (const name of Object.keys(this.values)) this.asked.add(name);
    this.warnings.push(`${this.title} is ignored: ${reason}`);
  }

  refuse(name: string, problem: string): never {
    throw new StartupError(`${this.describe(name)} ${problem}`);
  }

  /** Refuses a name, here or further in, that nothing has asked for. */
  refuseUnknown(): void {
    const known = [...this.asked];
    const lowered = known.map((name) => name.toLowerCase());
    for (const name of Object.keys(this.values)) {
      const typed = name.toLowerCase();
      if (lowered.includes(typed)) continue;
      const nearest = lowered.length > 0 ? closest(typed, lowered) : "";
      const advice =
        nearest && distance(typed, nearest) < nearest.length
          ? `did you mean "${known[lowered.indexOf(nearest)]}"?`
          : "remove it";
      this.refuse(name, `is not a setting; ${advice}`);
    }
    for (const child of this.children) child.refuseUnknown();
  }

  private take(name: string): unknown {
    this.asked.add(name);
    const [spelling, other] = this.spellingsOf(name);
    if (other) this.refuse(name, `is set twice, as "${spelling}" and as "${other}"; remove one`);
    return spelling && this.values[spelling];
  }

  private spellingsOf(name: string): string[] {
    return Object.keys(this.values).filter((key) => key.toLowerCase() === name.toLowerCase());
  }

  private describe(name: string): string {
    if (isTable(this.values[this.spellingsOf(name)[0]])) return `[${[...this.path, name].join(".")}]`;
    return JSON.stringify(name) + (this.path.length > 0 ? ` under ${this.title}` : "");
  }
}
