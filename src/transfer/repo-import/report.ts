/** Something that the person who runs an import must know. */
export interface Finding {
  readonly instance?: string;
  readonly version?: string;
  readonly what: string;
}

export class Report {
  /** How many things of each kind were written, by the kind's name in the plural. */
  readonly copied = new Map<string, number>();
  readonly differences: Finding[] = [];
  /** What this server does not keep, or the source does not tell. */
  readonly leftBehind: Finding[] = [];
  readonly notes: Finding[] = [];

  count(noun: string, count: number): void {
    if (count > 0) this.copied.set(noun, (this.copied.get(noun) ?? 0) + count);
  }

  /** For what many versions would say alike. */
  noteOnce(finding: Finding): void {
    if (!this.notes.some(({ instance, what }) => instance === finding.instance && what === finding.what))
      this.notes.push(finding);
  }
}
