import { StartupError } from "../../errors.js";
import type { PackStore } from "../pack-store.js";

export interface S3PackSettings {
  readonly url: string;
}

export function openS3Packs({ url }: S3PackSettings): Promise<PackStore> {
  return Promise.reject(new StartupError(`cannot yet keep packs in ${url}`));
}
