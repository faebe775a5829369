// From a user's table to precomputed annotations.
import { AnnotationTable, type AnnotationTableOptions } from "../../files/annotations/read.js";
import type { Folder } from "../../files/folders/folder.js";
import type { Collection } from "../../formats/annotations/info.js";
import type { Job } from "../engine/job.js";
import { RepeatedIdError } from "./indexing.js";
import { refuseOccupied, writeAnnotations, type WriteOptions, type WrittenAnnotations } from "./write.js";

export type ConvertOptions = AnnotationTableOptions & WriteOptions & Pick<Collection, "voxelSize" | "description">;

export interface ConvertedAnnotations extends WrittenAnnotations {
  /** The names of the columns that hold the geometry. */
  readonly columns: readonly string[];
  readonly idColumn?: string;
  /** The choices that the user may want to undo. */
  readonly notes: readonly string[];
}

export async function convertAnnotations(
  job: Job,
  source: string,
  folder: Folder,
  options: ConvertOptions,
): Promise<ConvertedAnnotations> {
  await refuseOccupied(folder);
  const notes = new Set<string>();
  const table = await AnnotationTable.open(
    source,
    options,
    (note) => notes.add(note),
    (...figures) => job.progress(...figures),
  );
  const { schema, places, idColumn } = table;
  const collection = { ...schema, voxelSize: options.voxelSize, description: options.description };
  try {
    const written = await writeAnnotations(job, folder, collection, table.batches(), options);
    const columns = places.flatMap((place) => [...new Set(place)].map(({ name }) => name));
    return { ...written, columns, idColumn: idColumn?.name, notes: [...notes] };
  } catch (error) {
    throw error instanceof RepeatedIdError && idColumn ? await table.repeatOf(error.id, idColumn) : error;
  }
}
