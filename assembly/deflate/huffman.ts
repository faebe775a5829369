// Makes a Huffman code from the counts of its symbols.
import { MAX_CODE_BITS, nextReversedCode } from "./alphabets";

/** The symbols that occur, each as its count above its number, from the rarest up. */
const LEAVES = memory.data(4 * 288, 4);
const SPARE = memory.data(4 * 288, 4);
const STARTS = memory.data(2 * 257, 2);
/** By node, leaves first: its weight, and then its depth. */
const WEIGHTS = memory.data(4 * 576, 4);
const PARENTS = memory.data(2 * 576, 2);

/** Replaces each count, a u32 below 2^16, with the symbol's reversed code below its length in bits, which is 0 if it has none. */
export function makeCode(counts: usize, symbols: i32): void {
  let leaves = 0;
  for (let symbol = 0; symbol < symbols; symbol++) {
    // A complete code has two symbols or more.
    const count = max(load<i32>(counts + 4 * symbol), i32(symbol < 2));
    store<i32>(4 * leaves, (count << 16) | symbol, LEAVES);
    leaves += i32(count > 0);
  }
  sortByByte(LEAVES, SPARE, leaves, 2);
  sortByByte(SPARE, LEAVES, leaves, 3);
  // More even weights make a shallower tree.
  for (let floor = 1; findDepths(leaves, floor) > MAX_CODE_BITS;) floor *= 2;

  memory.fill(STARTS, 0, 2 * (MAX_CODE_BITS + 1));
  for (let leaf = 0; leaf < leaves; leaf++) {
    const bits = load<i32>(4 * leaf, WEIGHTS);
    store<i32>(counts + 4 * i32(load<u16>(4 * leaf, LEAVES)), bits << 16);
    store<u16>(2 * bits, load<u16>(2 * bits, STARTS) + 1, STARTS);
  }
  for (let bits = 1, code = 0; bits <= MAX_CODE_BITS; bits++) {
    let left = i32(load<u16>(2 * bits, STARTS));
    store<u16>(2 * bits, code, STARTS);
    for (; left > 0; left--) code = nextReversedCode(code, bits);
  }
  for (let at = counts; at < counts + 4 * symbols; at += 4) {
    const bits = i32(load<u16>(at, 2));
    if (bits === 0) continue;
    store<u16>(at, load<u16>(2 * bits, STARTS));
    store<u16>(2 * bits, nextReversedCode(load<u16>(at), bits), STARTS);
  }
}

function sortByByte(from: usize, to: usize, count: i32, byte: i32): void {
  memory.fill(STARTS, 0, 2 * 257);
  for (let i = 0; i < count; i++) {
    const at = 2 * i32(load<u8>(from + 4 * i + byte)) + 2;
    store<u16>(at, load<u16>(at, STARTS) + 1, STARTS);
  }
  for (let at = 2, sum = 0; at < 512; at += 2) store<u16>(at, (sum += load<u16>(at, STARTS)), STARTS);
  for (let i = 0; i < count; i++) {
    const at = 2 * i32(load<u8>(from + 4 * i + byte));
    const place = i32(load<u16>(at, STARTS));
    store<u16>(at, place + 1, STARTS);
    store<i32>(to + 4 * place, load<i32>(from + 4 * i));
  }
}

/** Joins the two lightest nodes again and again, with no leaf lighter than `floor`. Gives the greatest depth. */
function findDepths(leaves: i32, floor: i32): i32 {
  for (let i = 0; i < leaves; i++) store<i32>(4 * i, max(i32(load<u16>(4 * i + 2, LEAVES)), floor), WEIGHTS);
  const root = 2 * leaves - 2;
  for (let made = leaves, leaf = 0, inner = leaves; made <= root; made++) {
    let weight = 0;
    for (let child = 0; child < 2; child++) {
      const isLeaf = leaf < leaves && (inner === made || load<i32>(4 * leaf, WEIGHTS) <= load<i32>(4 * inner, WEIGHTS));
      const node = isLeaf ? leaf++ : inner++;
      weight += load<i32>(4 * node, WEIGHTS);
      store<u16>(2 * node, made, PARENTS);
    }
    store<i32>(4 * made, weight, WEIGHTS);
  }
  store<i32>(4 * root, 0, WEIGHTS);
  for (let node = root - 1; node >= 0; node--)
    store<i32>(4 * node, load<i32>(4 * i32(load<u16>(2 * node, PARENTS)), WEIGHTS) + 1, WEIGHTS);
  return load<i32>(WEIGHTS);
}
