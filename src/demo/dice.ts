/** A seeded source of choices. It uses exact arithmetic alone, so every JavaScript engine makes the same ones. */
export class Dice {
  constructor(private state: number) {}

  /** From `low` up to, but without, `high`. */
  between(low: number, high: number): number {
    this.state = (Math.imul(this.state, 747796405) + 2891336453) >>> 0;
    const word = Math.imul((this.state >>> ((this.state >>> 28) + 4)) ^ this.state, 277803737);
    return low + (((word >>> 22) ^ word) >>> 0) * 2 ** -32 * (high - low);
  }

  below(limit: number): number {
    return Math.floor(this.between(0, limit));
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  /** Up to `count` distinct items. */
  some<T>(items: readonly T[], count: number): T[] {
    const left = [...items];
    return Array.from({ length: Math.min(count, left.length) }, () => left.splice(this.below(left.length), 1)[0]);
  }
}
