// The slices of a series of picture files.
import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { refuseAbove } from "../../limits.js";
import type { Folder } from "../folders/folder.js";
import { fileIn, type StoredFile } from "../stored-file.js";
import { openPictureFile } from "./open.js";
import { MAX_PAGES, type Contents, type PaletteUse, type Picture, type PictureFile, type Plane } from "./picture.js";
import type { Series } from "./series.js";
import { atPage, describePicture, openSlice } from "./slice.js";

export const FILES_AT_ONCE = 8;

export interface SlicePlace {
  readonly name: string;
  readonly planes: readonly Plane[];
  /** For messages, if the file has several slices. */
  readonly page?: number;
}

export interface Survey {
  readonly places: readonly SlicePlace[];
  /** The first slice, with the largest grain of any. */
  readonly picture: Picture;
  /** Of the first file. */
  readonly contents: Contents;
  /** Changes when a file does. */
  readonly stamp: string;
}

export class SliceFiles {
  private readonly files = new LRUCache<string, Promise<PictureFile & StoredFile>>({ max: 2 * FILES_AT_ONCE });

  constructor(
    private readonly folder: Folder,
    private readonly palette: PaletteUse,
  ) {}

  /** A failure, also one of `use`, names the file and the page. */
  withSlice<T>({ name, planes, page }: SlicePlace, use: (picture: Picture) => T | Promise<T>): Promise<T> {
    return atPage(this.folder.addressOf(name), page, async () => use(await openSlice(await this.open(name), planes)));
  }

  /** Opens every slice, and refuses one whose size or type is not the first one's. */
  async survey(names: Series["names"], progress: (done: number, total: number) => void): Promise<Survey> {
    const [places, hash] = [[] as SlicePlace[], createHash("sha256")];
    let first: { contents: Contents; picture: Picture; name: string } | undefined;
    const listing = mapAhead(names, FILES_AT_ONCE, (name) =>
      atPage(this.folder.addressOf(name), undefined, async () => {
        const file = await this.open(name);
        return { name, stamp: file.stamp, contents: await file.contents() };
      }),
    );
    let filesLeft = names.length;
    for await (const { name, stamp, contents } of listing) {
      hash.update(`${name} ${stamp}\n`);
      const { slices } = contents;
      const total = places.length + slices.length * filesLeft--;
      refuseAbove(MAX_PAGES, places.length + slices.length, "slices");
      const own = slices.map((planes) => ({ name, planes, page: slices.length > 1 ? planes[0].page : undefined }));
      const opening = mapAhead(
        own,
        FILES_AT_ONCE,
        async (place) => [place, await this.withSlice(place, (it) => it)] as const,
      );
      for await (const [place, picture] of opening) {
        first ??= { contents, picture, name };
        if (describePicture(picture) !== describePicture(first.picture)) {
          const other = first.name === name ? "the first" : JSON.stringify(first.name);
          const reason = `it has ${describePicture(picture)}, and ${other} has ${describePicture(first.picture)}`;
          await this.withSlice(place, () => Promise.reject(new InvalidInputError(reason)));
        }
        const [width, height] = first.picture.grain.map((side, axis) => Math.max(side, picture.grain[axis]));
        first.picture = { ...first.picture, grain: [width, height] };
        progress(places.push(place), total);
      }
    }
    const { contents, picture } = first as NonNullable<typeof first>;
    return { places, picture, contents, stamp: hash.digest("hex") };
  }

  private open(name: string): Promise<PictureFile & StoredFile> {
    const opening =
      this.files.get(name) ??
      fileIn(this.folder, name).then(async (file) => {
        if (!file) throw new InvalidInputError("it does not exist");
        return { ...file, ...(await openPictureFile(file, this.palette)) };
      });
    this.files.set(name, opening);
    return opening;
  }
}
