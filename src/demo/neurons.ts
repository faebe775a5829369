// Grows trees of overlapping balls, which steer around each other, and cuts them into supervoxels.
import { upTo } from "../collections.js";
import { contains, pointOf, type Point } from "../formats/geometry.js";
import type { Dice } from "./dice.js";
import { anyDirection, BOUNDS, distance, moved, SIZE, unit } from "./space.js";

export interface Ball {
  readonly centre: Point;
  readonly radius: number;
  readonly parent?: Ball;
  readonly piece: Piece;
}

/** One supervoxel. */
export interface Piece {
  readonly neuron: Neuron;
  readonly parent?: Piece;
  /** Each after its parent. */
  readonly balls: Ball[];
}

export interface Neuron {
  /** A neuron with a soma has it as its first ball. The others enter from outside the volume. */
  readonly kind: "soma" | "dendrite" | "axon";
  /** Each after its parent. */
  readonly pieces: Piece[];
}

/** The growing end of a neurite. */
interface Tip {
  readonly from: Ball;
  readonly direction: Point;
  readonly radius: number;
}

/** The first lies near the middle, and grows before anything is in its way. */
const SOMAS: readonly Point[] = [
  [92, 112, 64],
  [204, 52, 44],
  [190, 206, 88],
  [48, 212, 36],
  [44, 40, 92],
];
const [DENDRITES, AXONS] = [10, 24];
const STEP = 2;
const THINNEST = 2.6;
/** Two cells keep this share of the sum of their radii apart, so they press on each other and do not cut through. */
const CLEARANCE = 0.8;
const BALLS_IN_PIECE = 16;
const BIN = 16;
/** No neurite is thicker. */
const THICKEST = 8;

/** Finds the balls near a point. */
class Crowd {
  private readonly bins = new Map<number, Ball[]>();

  add(ball: Ball): void {
    const reach = CLEARANCE * (ball.radius + THICKEST);
    const [low, high] = [-reach, reach].map((by) => pointOf((axis) => Math.floor((ball.centre[axis] + by) / BIN)));
    for (let z = low[2]; z <= high[2]; z++)
      for (let y = low[1]; y <= high[1]; y++)
        for (let x = low[0]; x <= high[0]; x++) {
          const key = keyOf([x, y, z]);
          if (!this.bins.get(key)?.push(ball)) this.bins.set(key, [ball]);
        }
  }

  hasRoom(centre: Point, radius: number, neuron: Neuron): boolean {
    const near = this.bins.get(keyOf(pointOf((axis) => Math.floor(centre[axis] / BIN)))) ?? [];
    return near.every(
      (ball) => ball.piece.neuron === neuron || distance(ball.centre, centre) > CLEARANCE * (ball.radius + radius),
    );
  }
}

function keyOf([x, y, z]: Point): number {
  return x + 64 * (y + 64 * z);
}

class Growth {
  private readonly crowd = new Crowd();

  constructor(private readonly dice: Dice) {}

  soma(centre: Point): Ball {
    return this.addBall(newPiece({ kind: "soma", pieces: [] }), centre, this.dice.between(17, 21));
  }

  /** The first trunk heads for the middle of the volume, where it has room to branch. */
  sprout(soma: Ball): void {
    const inward = unit(pointOf((axis) => SIZE[axis] / 2 - soma.centre[axis]));
    const around = upTo(5).map(() => unit(moved(anyDirection(this.dice), inward, -0.35)));
    for (const [index, direction] of [inward, ...around].entries()) {
      const radius = index === 0 ? 7 : this.dice.between(3.6, 5);
      // A cone blends the trunk into the soma.
      let from = soma;
      for (let out = STEP, flare = 0.8 * soma.radius; flare > radius; out += STEP, flare *= 0.93) {
        const centre = moved(soma.centre, direction, out + 0.25 * soma.radius);
        if (!contains(BOUNDS, centre) || !this.crowd.hasRoom(centre, radius, soma.piece.neuron)) break;
        from = this.addBall(soma.piece, centre, flare, from);
      }
      this.grow({ from, direction, radius }, 0.045);
    }
  }

  /** A neurite that enters by one face of the volume. */
  passing(kind: "dendrite" | "axon"): Neuron {
    const neuron: Neuron = { kind, pieces: [] };
    const radius = kind === "axon" ? this.dice.between(3, 4) : this.dice.between(5.5, 7.5);
    for (;;) {
      const [face, side] = [this.dice.below(2), this.dice.below(2)];
      const centre = pointOf((axis) => (axis === face ? side : this.dice.between(0.1, 0.9)) * BOUNDS.max[axis]);
      if (!this.crowd.hasRoom(centre, 2 * radius, neuron)) continue;
      const direction = unit(pointOf((axis) => SIZE[axis] * this.dice.between(0.3, 0.7) - centre[axis]));
      const from = this.addBall(newPiece(neuron), centre, radius);
      this.grow({ from, direction, radius }, kind === "axon" ? 0.012 : 0.03);
      return neuron;
    }
  }

  /** `forking` is the chance of a branch at each step. */
  private grow(start: Tip, forking: number): void {
    const { dice } = this;
    for (const tips = [start]; tips.length > 0;) {
      let { from, direction, radius } = tips.shift()!;
      let [bend, piece, sinceFork] = [anyDirection(dice), from.piece, 0];
      for (let step = 0; radius > THINNEST; step++, sinceFork++) {
        bend = unit(moved(bend, anyDirection(dice), 0.6));
        // Neurites level out, as the volume is flat.
        const wanted = moved(
          pointOf((axis) => direction[axis] * (axis === 2 ? 0.97 : 1)),
          bend,
          0.1,
        );
        const free = this.steer(from, wanted, radius);
        if (!free) break;
        direction = free;
        const centre = moved(from.centre, direction, STEP);
        if (!contains(BOUNDS, centre)) break;
        // A branch gets its own supervoxel once it is clear of its parent.
        if (step % BALLS_IN_PIECE === 4) piece = newPiece(piece.neuron, piece);
        from = this.addBall(piece, centre, radius * dice.between(0.95, 1.08), from);
        radius -= piece.neuron.kind === "axon" ? 0.003 : 0.016;
        if (sinceFork < 8 || dice.between(0, 1) > forking) continue;
        const aside = anyDirection(dice);
        tips.push({ from, direction: unit(moved(direction, aside, 1.2)), radius: radius * dice.between(0.72, 0.92) });
        [direction, radius, sinceFork] = [unit(moved(direction, aside, -0.25)), radius * 0.96, 0];
      }
    }
  }

  /** A direction close to the one wanted in which the way ahead is free, if there is one. */
  private steer(from: Ball, wanted: Point, radius: number): Point | undefined {
    for (let swerve = 0; swerve < 1.2; swerve += 0.04) {
      const direction = unit(moved(wanted, anyDirection(this.dice), swerve));
      const isFree = (ahead: number): boolean =>
        this.crowd.hasRoom(moved(from.centre, direction, ahead), radius, from.piece.neuron);
      if (isFree(STEP) && isFree(3 * STEP)) return direction;
    }
    return undefined;
  }

  private addBall(piece: Piece, centre: Point, radius: number, parent?: Ball): Ball {
    const ball = { centre, radius, parent, piece };
    piece.balls.push(ball);
    this.crowd.add(ball);
    return ball;
  }
}

function newPiece(neuron: Neuron, parent?: Piece): Piece {
  const piece = { neuron, parent, balls: [] };
  neuron.pieces.push(piece);
  return piece;
}

export function growNeurons(dice: Dice): Neuron[] {
  const growth = new Growth(dice);
  const somas = SOMAS.map((centre) => growth.soma(centre));
  for (const soma of somas) growth.sprout(soma);
  return [
    ...somas.map(({ piece }) => piece.neuron),
    ...upTo(DENDRITES + AXONS).map((index) => growth.passing(index < DENDRITES ? "dendrite" : "axon")),
  ];
}

export function ballsOf(pieces: readonly Piece[]): Ball[] {
  return pieces.flatMap(({ balls }) => balls);
}
