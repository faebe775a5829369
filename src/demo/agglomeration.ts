// What an automatic segmentation would make of the neurons: ids, bodies, and mistakes to mend.
import { pointOf, type Point } from "../formats/geometry.js";
import type { Dice } from "./dice.js";
import { ballsOf, type Neuron, type Piece } from "./neurons.js";
import type { Contact } from "./tissue.js";

/** A branch that is a body of its own. */
export interface FalseSplit {
  readonly trunk: bigint;
  readonly branch: bigint;
  /** A voxel at their join. */
  readonly position: Point;
}

/** A neuron that is part of the body of one that it touches. */
export interface FalseMerge {
  readonly body: bigint;
  readonly intruder: Neuron;
}

export interface Agglomeration {
  readonly ids: ReadonlyMap<Piece, bigint>;
  /** Each has the id of its first piece. */
  readonly bodies: ReadonlyMap<bigint, readonly Piece[]>;
  /** The first is that of the first neuron. */
  readonly falseSplits: readonly FalseSplit[];
  readonly falseMerges: readonly FalseMerge[];
}

const [FALSE_SPLITS, FALSE_MERGES] = [14, 5];
const FIRST_ID = 1001n;
/** Added to some ids, which a program that reads labels as doubles then gets wrong. */
const BEYOND_DOUBLES = 2n ** 53n;

export function agglomerate(neurons: readonly Neuron[], contacts: readonly Contact[], dice: Dice): Agglomeration {
  const branches = neurons.slice(0, FALSE_SPLITS).flatMap((neuron) => {
    const branch = evenestCut(neuron);
    return branch ? [branch] : [];
  });
  const ids = new Map(
    neurons
      .flatMap(({ pieces }) => pieces)
      .map((piece, index) => {
        const isLarge = index % 10 === 9 || piece === branches[0][0];
        return [piece, FIRST_ID + BigInt(index) + (isLarge ? BEYOND_DOUBLES : 0n)];
      }),
  );
  const bodyOf = ({ pieces }: Neuron): bigint => ids.get(pieces[0])!;
  const bodies = new Map(neurons.map((neuron) => [bodyOf(neuron), neuron.pieces]));

  const falseSplits = branches.map((pieces): FalseSplit => {
    const [{ neuron, balls }] = pieces;
    const [trunk, branch] = [bodyOf(neuron), ids.get(pieces[0])!];
    bodies
      .set(
        trunk,
        neuron.pieces.filter((piece) => !pieces.includes(piece)),
      )
      .set(branch, pieces);
    return { trunk, branch, position: pointOf((axis) => Math.round(balls[0].centre[axis])) };
  });

  const falseMerges: FalseMerge[] = [];
  const taken = new Set(neurons.slice(0, 1));
  for (const {
    pieces: [host, { neuron: intruder }],
  } of dice.some(contacts, contacts.length)) {
    const body = bodyOf(host.neuron);
    if (taken.has(host.neuron) || taken.has(intruder) || intruder.kind !== "axon") continue;
    if (!bodies.get(body)!.includes(host)) continue;
    bodies.set(body, [...bodies.get(body)!, ...intruder.pieces]).delete(bodyOf(intruder));
    taken.add(host.neuron).add(intruder);
    if (falseMerges.push({ body, intruder }) === FALSE_MERGES) break;
  }
  return { ids, bodies, falseSplits, falseMerges };
}

/** The branch that comes closest to half of the neuron. Undefined if the neuron is one piece. */
function evenestCut({ pieces }: Neuron): Piece[] | undefined {
  const branches = pieces.slice(1).map((first) => {
    const branch = new Set([first]);
    for (const piece of pieces) if (piece.parent && branch.has(piece.parent)) branch.add(piece);
    return [...branch];
  });
  const half = ballsOf(pieces).length / 2;
  const unevenness = (branch: Piece[]): number => Math.abs(ballsOf(branch).length - half);
  return branches.sort((a, b) => unevenness(a) - unevenness(b)).at(0);
}
