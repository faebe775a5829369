// What the 3D views make their objects from.
import { Box3, Box3Helper, BufferAttribute, BufferGeometry, Material, Vector3, type Mesh, type Object3D } from "three";
import type { Box } from "../../formats/geometry.js";

export function geometryOf(positions: Float32Array, index?: Uint32Array): BufferGeometry {
  const geometry = new BufferGeometry().setAttribute("position", new BufferAttribute(positions, 3));
  return index ? geometry.setIndex(new BufferAttribute(index, 1)) : geometry;
}

export function box3Of({ min, max }: Box): Box3 {
  return new Box3(new Vector3(...min), new Vector3(...max));
}

/** The edges of a box, in a grey that stays behind the colours of the content. */
export function outlineOf(box: Box): Box3Helper {
  return new Box3Helper(box3Of(box), 0x4a5260);
}

/** What can be seen through hides nothing behind it, in whatever order the two are drawn. */
export function setOpacity(material: Material, opacity: number): void {
  const transparent = opacity < 1;
  material.needsUpdate = transparent !== material.transparent;
  material.setValues({ opacity, transparent, depthWrite: !transparent });
}

/** Takes an object off the stage, and frees what it and its children hold on the graphics card. */
export function discard(object: Object3D): void {
  object.removeFromParent().traverse((part) => {
    const { geometry, material } = part as Partial<Mesh>;
    geometry?.dispose();
    if (material instanceof Material) material.dispose();
  });
}
