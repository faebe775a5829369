// A mesh as one file. See docs/formats/meshes.md.
import { concatBytes } from "../bytes.js";

export interface Mesh {
  /** x, y, z of each vertex. */
  readonly positions: Float32Array;
  /** Three vertices each, anticlockwise from outside. */
  readonly triangles: Uint32Array;
}

export const MESH_TYPES = {
  ngmesh: "application/octet-stream",
  obj: "model/obj",
  ply: "application/octet-stream",
  glb: "model/gltf-binary",
} as const;
export type MeshFormat = keyof typeof MESH_TYPES;

export function encodeMesh(mesh: Mesh, format: MeshFormat): Buffer {
  return concatBytes({ ngmesh: ngmeshParts, obj: objParts, ply: plyParts, glb: glbParts }[format](mesh));
}

function ngmeshParts({ positions, triangles }: Mesh): ArrayBufferView[] {
  return [Uint32Array.of(positions.length / 3), positions, triangles];
}

/** Nine digits tell any two float32 apart. */
function objParts({ positions, triangles }: Mesh): ArrayBufferView[] {
  const parts: Buffer[] = [];
  const addLines = (word: string, values: Float32Array | Uint32Array, spell: (value: number) => number): void => {
    for (let at = 0; at < values.length;) {
      let text = "";
      for (const end = Math.min(values.length, at + 3 * 2 ** 14); at < end; at += 3)
        text += `${word} ${spell(values[at])} ${spell(values[at + 1])} ${spell(values[at + 2])}\n`;
      parts.push(Buffer.from(text, "latin1"));
    }
  };
  addLines("v", positions, (value) => (Number.isInteger(value) ? value : Number(value.toPrecision(9))));
  addLines("f", triangles, (vertex) => vertex + 1);
  return parts;
}

function plyParts({ positions, triangles }: Mesh): ArrayBufferView[] {
  const header = [
    "ply",
    "format binary_little_endian 1.0",
    `element vertex ${positions.length / 3}`,
    ...["x", "y", "z"].map((axis) => `property float ${axis}`),
    `element face ${triangles.length / 3}`,
    "property list uchar int vertex_indices",
    "end_header\n",
  ];
  const faces = new DataView(new ArrayBuffer((13 * triangles.length) / 3));
  for (let corner = 0, at = 0; corner < triangles.length; corner++, at += 4) {
    if (corner % 3 === 0) faces.setUint8(at++, 3);
    faces.setUint32(at, triangles[corner], true);
  }
  return [Buffer.from(header.join("\n")), positions, faces];
}

const GLTF = {
  magic: 0x46546c67,
  json: 0x4e4f534a,
  binary: 0x004e4942,
  float: 5126,
  uint: 5125,
  vertices: 34962,
  indices: 34963,
};

function glbParts({ positions, triangles }: Mesh): ArrayBufferView[] {
  const [min, max] = [Array<number>(3).fill(Infinity), Array<number>(3).fill(-Infinity)];
  for (let at = 0; at < positions.length; at++) {
    min[at % 3] = Math.min(min[at % 3], positions[at]);
    max[at % 3] = Math.max(max[at % 3], positions[at]);
  }
  const byteLength = positions.byteLength + triangles.byteLength;
  const document = JSON.stringify({
    asset: { version: "2.0" },
    scene: 0,
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0 }],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 }, indices: 1 }] }],
    buffers: [{ byteLength }],
    bufferViews: [
      { buffer: 0, byteLength: positions.byteLength, target: GLTF.vertices },
      { buffer: 0, byteOffset: positions.byteLength, byteLength: triangles.byteLength, target: GLTF.indices },
    ],
    accessors: [
      { bufferView: 0, componentType: GLTF.float, count: positions.length / 3, type: "VEC3", min, max },
      { bufferView: 1, componentType: GLTF.uint, count: triangles.length, type: "SCALAR" },
    ],
  });
  const json = Buffer.from(document.padEnd(4 * Math.ceil(document.length / 4)));
  const head = Uint32Array.of(GLTF.magic, 2, 28 + json.length + byteLength, json.length, GLTF.json);
  return [head, json, Uint32Array.of(byteLength, GLTF.binary), positions, triangles];
}
