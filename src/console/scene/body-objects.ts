// The parts of bodies as objects on a stage, in nanometres.
import {
  Box3,
  BufferAttribute,
  Color,
  DataTexture,
  Group,
  LinearFilter,
  LineBasicMaterial,
  LineSegments,
  Mesh,
  MeshPhongMaterial,
  Points,
  PointsMaterial,
  type Material,
  type Object3D,
} from "three";
import type { Point } from "../../formats/geometry.js";
import type { Mesh as Surface } from "../../formats/meshes/mesh.js";
import { NO_PARENT, type Skeleton } from "../../formats/skeletons/skeleton.js";
import { colourOf } from "../ui/colour.js";
import type { Part, Synapse } from "./body-parts.js";
import { discard, geometryOf, setOpacity } from "./objects.js";

/** As in the links to Neuroglancer. */
export const SYNAPSE_COLOURS: Readonly<Record<string, string | undefined>> = { PreSyn: "#ffd000", PostSyn: "#00c8ff" };
const SEE_THROUGH = 0.35;
const DISC_SIDE = 32;

/** White with a dark rim, so that it shows on a body of any colour. */
function discTexture(): DataTexture {
  const pixels = new Uint8Array(4 * DISC_SIDE ** 2);
  for (let at = 0; at < DISC_SIDE ** 2; at++) {
    const [x, y] = [at % DISC_SIDE, Math.floor(at / DISC_SIDE)].map((pixel) => (2 * pixel + 1) / DISC_SIDE - 1);
    pixels.fill(Math.hypot(x, y) < 0.7 ? 255 : 0, 4 * at, 4 * at + 3);
    pixels[4 * at + 3] = Math.hypot(x, y) < 1 ? 255 : 0;
  }
  return Object.assign(new DataTexture(pixels, DISC_SIDE, DISC_SIDE), { minFilter: LinearFilter, needsUpdate: true });
}

const DISC = discTexture();

/** Discs of a fixed size on the screen, in front of everything: a synapse lies inside its body. */
export function markersAt(voxels: readonly Point[], voxelSize: Point, size: number, colours: readonly Color[]): Points {
  const geometry = geometryOf(Float32Array.from(voxels.flat(), (value, at) => (value + 0.5) * voxelSize[at % 3]));
  geometry.setAttribute("color", new BufferAttribute(new Float32Array(colours.flatMap(({ r, g, b }) => [r, g, b])), 3));
  const look = { size, map: DISC, sizeAttenuation: false, vertexColors: true, transparent: true, depthTest: false };
  return Object.assign(new Points(geometry, new PointsMaterial(look)), { renderOrder: size });
}

function synapseMarkers(synapses: readonly Synapse[], voxelSize: Point): Points {
  const voxels = synapses.map(({ Pos }) => Pos);
  const colours = synapses.map(({ Kind }) => new Color(SYNAPSE_COLOURS[Kind] ?? "white"));
  return markersAt(voxels, voxelSize, 8, colours);
}

/** A picked supervoxel shares its surface with its body, and is drawn over it. */
function surfaceOf({ positions, triangles }: Surface, label: bigint, isPicked: boolean): Mesh {
  const geometry = geometryOf(positions, triangles);
  geometry.computeVertexNormals();
  const picked = { color: "white", emissive: 0x303030, polygonOffset: true, polygonOffsetFactor: -2 };
  const look = { color: colourOf(label), specular: 0x282828, shininess: 40, ...(isPicked && picked) };
  return new Mesh(geometry, new MeshPhongMaterial(look));
}

function linesOf({ positions, parents }: Skeleton, unit: Point, color: Color): LineSegments {
  const edges = [...parents].flatMap((parent, node) => (parent === NO_PARENT ? [] : [parent, node]));
  const nodes = Float32Array.from(positions, (value, at) => value * unit[at % 3]);
  return new LineSegments(geometryOf(nodes, new Uint32Array(edges)), new LineBasicMaterial({ color }));
}

function objectOf(part: Part, voxelSize: Point): Object3D {
  if (part.kind === "synapses") return synapseMarkers(part.synapses, voxelSize);
  if (part.kind !== "skeleton") return surfaceOf(part.mesh, part.label, part.kind === "supervoxel");
  return linesOf(part.skeleton, part.unit, new Color(colourOf(part.label)).lerp(new Color("white"), 0.6));
}

export class BodyObjects {
  readonly group = new Group();
  private readonly objects = new Map<Part, Object3D>();

  /** Keeps the objects of the parts that it already has. */
  show(parts: readonly Part[], voxelSize: Point): void {
    for (const [part, object] of this.objects) {
      if (parts.includes(part)) continue;
      discard(object);
      this.objects.delete(part);
    }
    for (const part of parts) {
      if (this.objects.has(part)) continue;
      const object = objectOf(part, voxelSize);
      this.objects.set(part, object);
      this.group.add(object);
    }
    const hasInside = parts.some(({ kind }) => kind === "skeleton" || kind === "supervoxel");
    for (const { material } of this.surfaces().keys()) setOpacity(material as Material, hasInside ? SEE_THROUGH : 1);
  }

  /** With the body of each. */
  surfaces(): Map<Mesh, bigint> {
    const bodies = [...this.objects].filter(([{ kind }]) => kind === "body");
    return new Map(bodies.map(([{ label }, object]) => [object as Mesh, label]));
  }

  bounds(): Box3 {
    return [...this.surfaces().keys()].reduce((box, surface) => box.expandByObject(surface), new Box3());
  }
}
