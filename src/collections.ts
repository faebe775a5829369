/** As `Map.groupBy`, which Node 20 lacks. Groups are in the order of their first members. */
export function groupBy<T, Group>(items: Iterable<T>, groupOf: (item: T) => Group): Map<Group, T[]> {
  const groups = new Map<Group, T[]>();
  for (const item of items) {
    const group = groupOf(item);
    const members = groups.get(group);
    if (members) members.push(item);
    else groups.set(group, [item]);
  }
  return groups;
}

/** Consecutive slices of an array or typed array, each of up to `size` items. */
export function* slicesOf<T extends { length: number; slice(from: number, to: number): T }>(
  items: T,
  size: number,
): Generator<T> {
  for (let from = 0; from < items.length; from += size) yield items.slice(from, from + size);
}

/** Consecutive batches. Each ends with the item that brings its weight to `weight`. */
export function* batchesByWeight<T>(items: Iterable<T>, weight: number, weightOf: (item: T) => number): Generator<T[]> {
  let [batch, sum]: [T[], number] = [[], 0];
  for (const item of items) {
    batch.push(item);
    if ((sum += weightOf(item)) < weight) continue;
    yield batch;
    [batch, sum] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** 0, 1, ... `count - 1`. */
export function upTo(count: number): number[] {
  const numbers: number[] = [];
  while (numbers.length < count) numbers.push(numbers.length);
  return numbers;
}
