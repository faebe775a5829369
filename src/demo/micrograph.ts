// A gray image of the tissue, in the manner of an electron micrograph.
import type { Dice } from "./dice.js";
import { ballsOf, type Neuron } from "./neurons.js";
import { forEachInBall, STRIDES } from "./space.js";
import type { Contact, Tissue } from "./tissue.js";

const GRAY = { membrane: 28, density: 45, mitochondrion: 88, envelope: 70, nucleus: 150, nucleolus: 60 } as const;
const NOISE = 20;

export function micrographOf(
  tissue: Tissue,
  neurons: readonly Neuron[],
  synapses: readonly Contact[],
  dice: Dice,
): Uint8Array {
  const gray = cellsAndMembranes(tissue, neurons, dice);
  for (const neuron of neurons) drawOrganelles(gray, neuron, dice);
  for (const { voxels } of synapses) forEachInBall(voxels[0], 2.4, (index) => (gray[index] = GRAY.density));
  return imaged(gray, dice);
}

function cellsAndMembranes({ pieces, owners }: Tissue, neurons: readonly Neuron[], dice: Dice): Uint8Array {
  // The supervoxels of one neuron have no membrane between them.
  const cells = Uint16Array.from({ length: 2 ** 16 }, (_, owner) =>
    owner < pieces.length ? neurons.indexOf(pieces[owner].neuron) : owner,
  );
  const tones = Uint8Array.from(cells, (_, cell) =>
    cell < neurons.length ? dice.between(190, 220) : dice.between(140, 195),
  );
  const gray = new Uint8Array(owners.length);
  const [, row, plane] = STRIDES;
  for (let index = 0; index < gray.length; index++) {
    const cell = cells[owners[index]];
    const onMembrane =
      (index % row > 0 && cells[owners[index - 1]] !== cell) ||
      (index % plane >= row && cells[owners[index - row]] !== cell) ||
      (index >= plane && cells[owners[index - plane]] !== cell);
    gray[index] = onMembrane ? GRAY.membrane : tones[cell];
  }
  return gray;
}

function drawOrganelles(gray: Uint8Array, { kind, pieces }: Neuron, dice: Dice): void {
  if (kind === "soma") {
    const { centre, radius } = pieces[0].balls[0];
    forEachInBall(centre, 0.62 * radius, (index, depth) => {
      gray[index] = depth > 0.85 ? GRAY.envelope : depth < 0.05 ? GRAY.nucleolus : GRAY.nucleus + dice.between(-30, 30);
    });
  }
  for (const { centre, radius } of ballsOf(dice.some(pieces.slice(1), pieces.length / 3)))
    if (radius > 3.8) forEachInBall(centre, 0.42 * radius, (index) => (gray[index] = GRAY.mitochondrion));
}

/** Blurs each plane, and adds noise. */
function imaged(sharp: Uint8Array, dice: Dice): Uint8Array {
  // A table whose length is prime shows no pattern, and is quicker than a throw for each voxel.
  const noise = Int8Array.from({ length: 100_003 }, () => dice.between(-NOISE, NOISE) + dice.between(-NOISE, NOISE));
  const [image, row] = [new Uint8ClampedArray(sharp), STRIDES[1]];
  for (let index = row; index < sharp.length - row; index++) {
    const around = sharp[index - 1] + sharp[index + 1] + sharp[index - row] + sharp[index + row];
    image[index] = ((4 * sharp[index] + around) >> 3) + (noise[index % noise.length] >> 1);
  }
  return new Uint8Array(image.buffer);
}
