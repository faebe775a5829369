import { mapAhead } from "../../concurrency.js";
import { sizeOf, volumeOf, type Box } from "../../formats/geometry.js";
import { isAllZero, withZeros, zeros } from "../../formats/voxel-array.js";
import { openReading, type Reading } from "../engine/reading.js";
import { VOLUME_FORMATS } from "../engine/server-source.js";
import { widthFor } from "../engine/spool.js";
import { overwriteOnDvid } from "./dvid.js";
import { sendPending, type Sending } from "./sending.js";
import { patiently } from "./target.js";

export function sendImage(sending: Sending): Promise<void> {
  const { job, target, info, input, cubes, isBlank } = sending;
  const width = widthFor(job, { ...input.source, ...VOLUME_FORMATS[info.Base.TypeName] }, cubes.pieceShape);
  return sendPending(sending, (reading, some) =>
    mapAhead(some, width, async (cube) => {
      const bytes = await job.crew.run("encodeImage", { reading, box: cube.box, isBlank });
      if (bytes && target.isDvid) await overwriteOnDvid(sending, cube.box, bytes);
      else if (bytes) await patiently(() => target.volume.writeVoxels(cube.box, bytes));
      return { cube, wasEmpty: !bytes };
    }),
  );
}

interface ImagePiece {
  readonly reading: Reading;
  readonly box: Box;
  readonly isBlank: boolean;
}

/** As the server takes voxels, with a colour's samples side by side. Undefined if there is nothing to send. */
export async function encodeImage({ reading, box, isBlank }: ImagePiece): Promise<Uint8Array | undefined> {
  const source = await openReading(reading);
  if (source.channels === 1) {
    const voxels = zeros(source, box);
    await source.paint(voxels);
    return isBlank && isAllZero(voxels) ? undefined : voxels.bytes;
  }
  return withZeros(source, box, async (planes) => {
    await source.paint(planes);
    const count = volumeOf(sizeOf(box));
    // Without a fourth channel, a colour is opaque.
    const colours = new Uint8Array(4 * count).fill(255);
    for (let channel = 0; channel < source.channels; channel++)
      for (let at = 0; at < count; at++) colours[4 * at + channel] = planes.bytes[channel * count + at];
    return colours;
  });
}
