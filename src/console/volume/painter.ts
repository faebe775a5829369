// Draws the slice, and draws it again as its chunks come.
import { viewAs } from "../../formats/bytes.js";
import { boxAt, type Box, type Point } from "../../formats/geometry.js";
import type { Camera, Pixels } from "./camera.js";
import { Chunks, type Moment } from "./chunks.js";
import { imagePixels, labelPixels } from "./pixels.js";
import { readSection, sectionOf, voxelAt, type Section, type Source } from "./section.js";
import { Sheet } from "./sheet.js";

/** Chunks that come together are drawn together. */
const GATHERING_MS = 60;

export interface Sources {
  readonly image?: Source;
  readonly bodies?: Source;
  /** Given if they are shown in place of the bodies. */
  readonly supervoxels?: Source;
}

export interface Subject {
  readonly sources: Sources;
  readonly moment: Moment;
  readonly camera: Camera;
  readonly selected: readonly bigint[];
  readonly picked: readonly bigint[];
}

export interface Progress {
  readonly isLoading: boolean;
  /** No label on the screen is older than this mutation. */
  readonly mutationId: number;
  /** An instance that is left out, because too much of it is in view. */
  readonly omitted?: string;
  readonly error?: unknown;
}

/** What lies at a place. A label is absent in the background, and until its chunk has come. */
export interface Probe {
  readonly voxel: Point;
  readonly body?: bigint;
  readonly supervoxel?: bigint;
}

export class Painter {
  private readonly chunks = new Chunks(() => (this.gathering ??= setTimeout(() => this.redraw(), GATHERING_MS)));
  private readonly sheets = { image: new Sheet(), labels: new Sheet() };
  private sections: { [Kind in keyof Sources]?: Section } = {};
  private subject?: Subject;
  private frame?: number;
  private gathering?: ReturnType<typeof setTimeout>;
  /** Images of 16 bits rarely use them all, so the brightest sample so far is white. */
  private brightest = 1;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly onProgress: (progress: Progress) => void,
  ) {}

  show(subject: Subject): void {
    const { sources, camera, moment } = (this.subject = subject);
    const [image, bodies, supervoxels] = [sources.image, sources.bodies, sources.supervoxels].map(
      (source) => source && sectionOf(source, camera),
    );
    this.sections = { image, bodies, supervoxels };
    const ranked = [bodies, supervoxels, image].flatMap((section) => [...(section?.chunks.entries() ?? [])]);
    this.chunks.want(
      ranked.sort(([a], [b]) => a - b).map(([, { name }]) => name),
      moment,
    );
    this.redraw();
  }

  probe(camera: Camera, place: Pixels): Probe {
    const point = camera.pointAt(place);
    const [body, supervoxel] = [this.sections.bodies, this.sections.supervoxels].map((section) => {
      const voxels = section && readSection(section, this.chunks, boxAt(voxelAt(section.scale, point), [1, 1, 1]));
      return (voxels && viewAs(BigUint64Array, voxels.bytes)[0]) || undefined;
    });
    return { voxel: voxelAt(camera.grid, point), body, supervoxel };
  }

  close(): void {
    this.subject = undefined;
    this.chunks.want([]);
  }

  private redraw(): void {
    this.frame ??= requestAnimationFrame(() => {
      clearTimeout(this.gathering);
      this.frame = this.gathering = undefined;
      if (!this.subject) return;
      this.draw(this.subject);
      this.onProgress(this.progressOf(this.subject));
    });
  }

  private draw(subject: Subject): void {
    const [{ camera }, { image, bodies, supervoxels }] = [subject, this.sections];
    const [width, height] = camera.size.map((side) => Math.round(side * devicePixelRatio));
    Object.assign(this.canvas, { width, height });
    const context = this.canvas.getContext("2d") as CanvasRenderingContext2D;
    const [middle, factor] = [camera.pointAt([0, 0]), devicePixelRatio / camera.nanometresPerPixel];
    context.setTransform(factor, 0, 0, factor, width / 2, height / 2);
    context.translate(-middle[camera.axes[0]], -middle[camera.axes[1]]);
    context.imageSmoothingEnabled = false;
    if (image?.chunks.length) this.drawImage(context, camera, image);
    if (bodies?.chunks.length) this.drawLabels(context, subject, bodies, supervoxels);
  }

  private drawImage(context: CanvasDrawImage, camera: Camera, image: Section): void {
    const voxels = readSection(image, this.chunks, image.box);
    if (voxels.type === "uint16")
      this.brightest = viewAs(Uint16Array, voxels.bytes).reduce((a, b) => Math.max(a, b), this.brightest);
    const picture = imagePixels(voxels, camera.axes, voxels.type === "uint16" ? this.brightest : 255);
    this.sheets.image.update(image, camera, picture, this.readyIn(image));
    this.sheets.image.draw(context);
  }

  private drawLabels(context: CanvasDrawImage, subject: Subject, bodies: Section, supervoxels?: Section): void {
    const { camera, selected, picked, sources } = subject;
    const bodyVoxels = readSection(bodies, this.chunks, bodies.box);
    const labels = supervoxels ? readSection(supervoxels, this.chunks, bodies.box) : bodyVoxels;
    const [alone, beside, selectedOpacity] = sources.image ? [80, 44, 165] : [215, 110, 240];
    const picture = labelPixels(labels, bodyVoxels, camera.axes, {
      bodies: new Set(selected),
      picked: new Set(picked),
      plainOpacity: selected.length > 0 ? beside : alone,
      selectedOpacity,
    });
    this.sheets.labels.update(bodies, camera, picture, this.readyIn(supervoxels ?? bodies));
    this.sheets.labels.draw(context);
  }

  private readyIn({ chunks }: Section): Box[] {
    return chunks.filter(({ name }) => this.chunks.get(name)).map(({ box }) => box);
  }

  private progressOf({ sources, moment }: Subject): Progress {
    const { image, bodies, supervoxels } = this.sections;
    const [labels, images] = [[bodies, supervoxels], [image]].map((sections) =>
      sections.flatMap((section) => section?.chunks ?? []).map(({ name }) => this.chunks.get(name)),
    );
    const all = [...labels, ...images];
    return {
      isLoading: !all.every((chunk) => this.chunks.isCurrent(chunk)),
      mutationId: Math.min(moment.mutationId, ...labels.map((chunk) => chunk?.moment.mutationId ?? Infinity)),
      omitted: ((!bodies && sources.bodies) || (!image && sources.image) || undefined)?.name,
      error: all.find((chunk) => chunk?.error)?.error,
    };
  }
}
