// All that the demo is made of, from one seed.
import { agglomerate, type Agglomeration } from "./agglomeration.js";
import { Dice } from "./dice.js";
import { micrographOf } from "./micrograph.js";
import { growNeurons, type Neuron } from "./neurons.js";
import { contactsIn, paintTissue, type Contact, type Tissue } from "./tissue.js";
import { tractogramOf } from "./tracings.js";

export interface Specimen extends Agglomeration {
  readonly tissue: Tissue;
  readonly gray: Uint8Array;
  /** Elements of an annotation instance. */
  readonly synapses: readonly object[];
  /** Fields of a neuronjson instance. */
  readonly cells: ReadonlyMap<Neuron, object>;
  readonly tractogram: Uint8Array;
}

const CELL_TYPES = {
  soma: { cellClass: "local neuron", types: ["Stellate", "Basket", "Granule"] },
  dendrite: { cellClass: "dendrite", types: ["Apical", "Basal"] },
  axon: { cellClass: "axon", types: ["Afferent", "Collateral", "Modulatory"] },
} as const;

export function makeSpecimen(seed: number): Specimen {
  const dice = new Dice(seed);
  const neurons = growNeurons(dice);
  const tissue = paintTissue(neurons, dice);
  const contacts = contactsIn(tissue);
  const synapses = apart(contacts);
  return {
    ...agglomerate(neurons, contacts, dice),
    tissue,
    gray: micrographOf(tissue, neurons, synapses, dice),
    synapses: synapses.flatMap((contact) => elementsAt(contact, dice)),
    cells: new Map(neurons.map((neuron, index) => [neuron, fieldsOf(neuron, index)])),
    tractogram: tractogramOf(neurons, dice),
  };
}

/** A voxel holds only one element. */
function apart(contacts: readonly Contact[]): Contact[] {
  const taken = new Set<string>();
  return contacts.filter(({ voxels }) => voxels.map(String).every((voxel) => !taken.has(voxel) && taken.add(voxel)));
}

/** Axons are grown last, so where there is one it is the second of a contact, and sends. */
function elementsAt({ voxels: [post, pre] }: Contact, dice: Dice): object[] {
  const Prop = { conf: dice.between(0.6, 1).toFixed(2) };
  return [
    { Pos: pre, Kind: "PreSyn", Prop, Rels: [{ Rel: "PreSynTo", To: post }] },
    { Pos: post, Kind: "PostSyn", Prop, Rels: [{ Rel: "PostSynTo", To: pre }] },
  ];
}

function fieldsOf({ kind }: Neuron, index: number): object {
  const { cellClass, types } = CELL_TYPES[kind];
  const type = types[index % types.length];
  return { type, instance: `${type}_${String(index + 1).padStart(2, "0")}`, class: cellClass };
}
