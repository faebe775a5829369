// Draco with integer positions, as Neuroglancer's fragments have it. See docs/formats/meshes.md.
import type { EncoderModule } from "draco3d";

/** Of 0 to 10. Slower ones gain a few percent. */
const SPEED = 7;

let loading: Promise<EncoderModule> | undefined;

export async function encodeDraco(positions: Int32Array, triangles: Uint32Array): Promise<Uint8Array> {
  const draco = await (loading ??= import("draco3d").then((library) => library.default.createEncoderModule({})));
  const [mesh, builder, output] = [new draco.Mesh(), new draco.MeshBuilder(), new draco.DracoInt8Array()];
  builder.AddFacesToMesh(mesh, triangles.length / 3, triangles);
  builder.AddInt32Attribute(mesh, draco.POSITION, positions.length / 3, 3, positions);
  const encoder = new draco.ExpertEncoder(mesh);
  try {
    encoder.SetSpeedOptions(SPEED, SPEED);
    const bytes = new Uint8Array(encoder.EncodeToDracoBuffer(false, output));
    if (bytes.length === 0) throw new Error(`Draco could not encode ${triangles.length / 3} triangles`);
    for (let at = 0; at < bytes.length; at++) bytes[at] = output.GetValue(at);
    return bytes;
  } finally {
    for (const object of [encoder, output, builder, mesh]) draco.destroy(object);
  }
}
