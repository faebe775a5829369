// The neurons' centre lines, as skeletons and as streamlines.
import { upTo } from "../collections.js";
import { concatBytes } from "../formats/bytes.js";
import { pointOf } from "../formats/geometry.js";
import { affineOf } from "../formats/streamlines/affine.js";
import { encodeHeader, headerFor } from "../formats/streamlines/trk-header.js";
import type { Dice } from "./dice.js";
import { ballsOf, type Ball, type Neuron, type Piece } from "./neurons.js";
import { anyDirection, moved, SIZE, VOXEL_NANOMETERS } from "./space.js";

const SWC_TYPES = { soma: 1, axon: 2, dendrite: 3 } as const;
const VOXEL_MILLIMETRES = VOXEL_NANOMETERS / 1e6;
const STRANDS = 4;

/** An SWC file in voxels. It has a tree for each part of the body that is connected. */
export function skeletonOf(pieces: readonly Piece[]): Uint8Array {
  const ids = new Map<Ball | undefined, number>(ballsOf(pieces).map((ball, index) => [ball, index + 1]));
  const lines = ballsOf(pieces).map(({ centre, radius, parent, piece: { neuron } }, index) => {
    const type = SWC_TYPES[neuron.kind === "soma" && parent ? "dendrite" : neuron.kind];
    const measures = [...centre, radius].map((value) => value.toFixed(1));
    return `${index + 1} ${type} ${measures.join(" ")} ${ids.get(parent) ?? -1}\n`;
  });
  return new TextEncoder().encode(`# Synthetic\n${lines.join("")}`);
}

/** A TrackVis file, with a few strands from each tip to its root. They lie within the neurites, and are as small. */
export function tractogramOf(neurons: readonly Neuron[], dice: Dice): Uint8Array {
  const balls = ballsOf(neurons.flatMap(({ pieces }) => pieces));
  const parents = new Set(balls.map(({ parent }) => parent));
  const strands = balls
    .filter((ball) => !parents.has(ball))
    .flatMap((tip) => upTo(STRANDS).map(() => strandFrom(tip, dice)));
  const reference = {
    gridSize: SIZE,
    voxelSize: pointOf(() => VOXEL_MILLIMETRES),
    voxelToRas: affineOf((row, column) => (row === column ? VOXEL_MILLIMETRES : 0)),
  };
  return concatBytes([
    encodeHeader(headerFor({ reference, scalars: [], properties: [] }, strands.length)),
    ...strands.flatMap((coords) => [Int32Array.of(coords.length / 3), coords]),
  ]);
}

function strandFrom(tip: Ball, dice: Dice): Float32Array {
  const [aside, coords]: [Ball["centre"], number[]] = [anyDirection(dice), []];
  for (let ball: Ball | undefined = tip; ball; ball = ball.parent)
    coords.push(...moved(ball.centre, aside, 0.5 * ball.radius));
  // TrackVis measures from the corner of the first voxel.
  return Float32Array.from(coords, (value) => (value + 0.5) * VOXEL_MILLIMETRES);
}
