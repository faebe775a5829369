// A volume that is being written.
import type { Folder } from "../../../files/folders/folder.js";
import type { ScaleInfo } from "../../../formats/precomputed/volume-info.js";
import type { Reading } from "../../engine/reading.js";
import type { Filing } from "./layout.js";
import type { Content, Shape } from "./shape.js";

export interface Target {
  readonly container: NonNullable<Shape["container"]>;
  readonly folder: Folder;
  readonly content: Content;
  filingOf(scale: ScaleInfo): Filing;
  /** Refuses scales that cannot join those that the volume has. */
  check(scales: readonly ScaleInfo[]): Promise<void>;
  /** Comes before the scale's first chunk. */
  prepare(scale: ScaleInfo): Promise<void>;
  /** What is written of a scale so far. */
  readingOf(scale: ScaleInfo): Promise<Reading>;
  /** Adds whole scales to the file that readers open first. */
  publish(scales: readonly ScaleInfo[]): Promise<void>;
}
