// Loads a table of synapses into an annotation. Every request is made ready on disk before the first is sent.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { AnnotationClient } from "../../client/annotation.js";
import type { Client } from "../../client/client.js";
import { extentsIn } from "../../client/instance.js";
import { mapAhead } from "../../concurrency.js";
import { quote } from "../../errors.js";
import { LongTable, type LongTableOptions } from "../../files/annotations/long-table.js";
import { fileFailure, readingFile } from "../../files/failures.js";
import type { Note } from "../../files/properties/cells.js";
import { withScratch } from "../../files/scratch.js";
import { findLayout, type LayoutOptions, type SiteKind } from "../../files/synapses/layout.js";
import { readSites } from "../../files/synapses/sites.js";
import { contains, describeBox, type Box, type Point } from "../../formats/geometry.js";
import { patiently } from "../import/target.js";
import { unfinished, type Reporter } from "../reporter.js";
import { findDestination, TYPE, type DestinationOptions } from "./destination.js";
import { Gathering, type GatheredPoint } from "./gather.js";

/** Each request is a commit, and edits wait behind it. */
const POINTS_IN_REQUEST = 5000;
const CHARACTERS_IN_REQUEST = 2 ** 22;
/** The server looks under one request's points while it commits another's. */
const REQUESTS_AT_ONCE = 2;

export type SynapseOptions = DestinationOptions & LayoutOptions & LongTableOptions;

export interface ImportedSynapses {
  readonly uuid: string;
  readonly name: string;
  readonly type: string;
  readonly syncedTo: string | null;
  readonly voxelSize: Point;
  readonly rows: number;
  readonly points: Record<SiteKind, number>;
  readonly connections: number;
  /** The columns of a point, or those of the pre and of the post. */
  readonly positions: readonly (readonly string[])[];
  readonly properties: readonly string[];
}

interface Request {
  readonly path: string;
  readonly points: number;
}

interface Staged extends Pick<ImportedSynapses, "points" | "connections"> {
  readonly requests: readonly Request[];
  /** How many points lie outside the labelmap. */
  readonly outside: number;
}

const figure = (count: number): string => count.toLocaleString("en-US");

export async function importSynapses(
  client: Client,
  address: string,
  options: SynapseOptions,
  reporter: Reporter,
  note: Note,
): Promise<ImportedSynapses> {
  const destination = await findDestination(client, address, options);
  const { uuid, name, labelmap, voxelSize, scale } = destination;
  const table = await LongTable.open(address, options, note);
  const { file } = table;
  const layout = await readingFile(file.address, () => findLayout(table, options));
  const areConnections = layout.places.length === 2;
  const extents = labelmap && extentsIn(labelmap);

  return withScratch(async (scratch) => {
    const gathering = new Gathering(await scratch(), areConnections, reporter);
    const onRead = (done: number): void => reporter.progress("bytes read", done, file.size);
    const rows = await readSites(table, layout, scale, (site) => gathering.add(site), onRead);
    const { requests, points, connections, outside } = await readingFile(file.address, async () =>
      stage(gathering.points(), await scratch(), extents),
    );
    await send(await destination.prepare(), requests, reporter);

    const { repeats, clashes } = gathering;
    if (repeats.example)
      note(
        `positions that several rows share: ${figure(repeats.count)}, such as ${repeats.example}. Each is one point ` +
          `with all their partners, and with ${areConnections ? "the values that they agree on" : "the values of the first"}`,
      );
    if (clashes.example)
      note(
        `positions with points of different kinds: ${figure(clashes.count)}, such as ${clashes.example}. A voxel holds ` +
          "one point, so each has the kind and the values of the first, and the partners of all",
      );
    if (labelmap && extents && outside > 0)
      note(
        `points outside ${quote(labelmap.Base.Name)}, which spans ${describeBox(extents)}: ${figure(outside)}. They are in ` +
          "no body. A table in other units needs --nanometres or --voxel-size",
      );
    const positions = layout.places.map((place) => place.map((column) => column.name));
    const [syncedTo, properties] = [labelmap?.Base.Name ?? null, layout.properties.map((column) => column.name)];
    return { uuid, name, type: TYPE, syncedTo, voxelSize, rows, points, connections, positions, properties };
  });
}

async function stage(batches: AsyncIterable<GatheredPoint[]>, folder: string, extents?: Box): Promise<Staged> {
  const [requests, waiting]: [Request[], string[]] = [[], []];
  const points = { PreSyn: 0, PostSyn: 0, Gap: 0 };
  let [characters, connections, outside] = [0, 0, 0];
  const flush = async (): Promise<void> => {
    const path = join(folder, `request-${requests.length}`);
    requests.push({ path, points: waiting.length });
    characters = 0;
    await writeFile(path, `[${waiting.splice(0).join()}]`).catch((cause: unknown) => {
      throw fileFailure("write the temporary file", path, cause);
    });
  };
  for await (const batch of batches)
    for (const { position, kind, outputs, json } of batch) {
      points[kind]++;
      connections += outputs;
      if (extents && !contains(extents, position)) outside++;
      characters += json.length;
      if (waiting.push(json) >= POINTS_IN_REQUEST || characters >= CHARACTERS_IN_REQUEST) await flush();
    }
  if (waiting.length > 0) await flush();
  return { requests, points, connections, outside };
}

async function send(instance: AnnotationClient, requests: readonly Request[], reporter: Reporter): Promise<void> {
  const total = requests.reduce((sum, { points }) => sum + points, 0);
  const sending = mapAhead(requests, REQUESTS_AT_ONCE, async ({ path, points }) => {
    const list = await readFile(path);
    await patiently(() => instance.postElements(list, { quiet: true }));
    return points;
  });
  let done = 0;
  reporter.progress("points stored", done, total);
  try {
    for await (const points of sending) reporter.progress("points stored", (done += points), total);
  } catch (cause) {
    throw unfinished(cause, `At least ${figure(done)} of ${figure(total)} points are stored; run it again to finish`);
  }
}
