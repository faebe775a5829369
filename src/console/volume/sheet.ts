import { overlapOf, sizeOf, type Box } from "../../formats/geometry.js";
import type { Camera } from "./camera.js";
import type { Section } from "./section.js";

type Rectangle = [left: number, top: number, width: number, height: number];

/** In nanometres. */
function rectangleOf({ box, scale: { resolution } }: Section, [right, down]: Camera["axes"]): Rectangle {
  const [corner, size] = [box.min, sizeOf(box)].map((point) => point.map((value, axis) => value * resolution[axis]));
  return [corner[right], corner[down], size[right], size[down]];
}

/** The picture of one layer. Where a chunk has yet to come it keeps what it showed, so zooming and stepping never blank it. */
export class Sheet {
  private last?: { canvas: OffscreenCanvas; rectangle: Rectangle; subject: string };

  /** `ready` are the boxes in which the picture holds. */
  update(section: Section, { axes, plane }: Camera, picture: ImageData, ready: readonly Box[]): void {
    const canvas = new OffscreenCanvas(picture.width, picture.height);
    const context = canvas.getContext("2d") as OffscreenCanvasRenderingContext2D;
    const [rectangle, subject] = [rectangleOf(section, axes), `${plane} ${section.source.name}`];
    const [[right, down], { min }] = [axes, section.box];
    if (ready.length === section.chunks.length) context.putImageData(picture, 0, 0);
    else {
      context.imageSmoothingEnabled = false;
      context.scale(picture.width / rectangle[2], picture.height / rectangle[3]);
      context.translate(-rectangle[0], -rectangle[1]);
      if (this.last?.subject === subject) this.draw(context);
      for (const box of ready.flatMap((each) => overlapOf(each, section.box) ?? [])) {
        const size = sizeOf(box);
        context.putImageData(
          picture,
          0,
          0,
          box.min[right] - min[right],
          box.min[down] - min[down],
          size[right],
          size[down],
        );
      }
    }
    this.last = { canvas, rectangle, subject };
  }

  /** The context counts in nanometres. */
  draw(context: CanvasDrawImage): void {
    if (this.last) context.drawImage(this.last.canvas, ...this.last.rectangle);
  }
}
