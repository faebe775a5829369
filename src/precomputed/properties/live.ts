// A labelmap's segment properties, as they are at one version. See docs/live-layer.md.
import { NONE, type SegmentSettings } from "../../datatypes/labelmap/segment-settings.js";
import type { Volume } from "../../datatypes/labelmap/volume.js";
import type { Tables } from "../../datatypes/neuronjson/tables.js";
import { mentionedIn, namesIn, parseChoices } from "../../formats/segment-properties/choices/choices.js";
import { columnsIn, parseFormula } from "../../formats/segment-properties/choices/formula.js";
import { USUAL_LABEL, type UsualRoles } from "../../formats/segment-properties/choices/select.js";
import { freeName } from "../../formats/segment-properties/model.js";
import { InstanceVersion } from "../../versions/instance-version.js";
import type { NamedVersion } from "../../versions/repo.js";
import type { Memo } from "../memo.js";
import { listedBodies } from "./bodies.js";
import { fieldColumns, jsonColumn, synapseColumns } from "./columns.js";
import { annotationsOf, synapsesOf } from "./sources.js";

export interface PropertiesRequest {
  readonly volume: Volume;
  readonly named: NamedVersion;
  /** As the URL has them. */
  readonly choices: string;
  readonly tables: Tables;
  readonly memo: Memo;
  readonly signal: AbortSignal;
}

/** An `info` file that has been looked up. It costs little until it is made. */
export interface LiveProperties {
  /** Changes whenever the file does. */
  readonly identity: string;
  gzipped(): Promise<Uint8Array>;
}

function usualRoles({ SegmentLabel: label, SegmentTags: tags }: SegmentSettings): UsualRoles {
  return { label, tags: tags === undefined ? undefined : tags === NONE ? [] : namesIn(tags) };
}

export async function findProperties(request: PropertiesRequest): Promise<LiveProperties> {
  const { volume, named, choices, tables, memo, signal } = request;
  const { at, settings, workers } = volume;
  const { segments = {}, indexed } = settings;
  const usual = usualRoles(segments);
  const wanted = new Set([
    ...mentionedIn(parseChoices(choices)),
    ...columnsIn(parseFormula(usual.label ?? USUAL_LABEL)),
    ...(usual.tags ?? []),
  ]);
  const [annotations, synapses] = [annotationsOf, synapsesOf]
    .map((sourceOf) => sourceOf(named.snapshot.state, at.instance, segments))
    .map((instance) => instance && new InstanceVersion(named, instance, at.caller));

  async function make(): Promise<Uint8Array> {
    const bodies = await listedBodies(volume, annotations ? tables.neurons(annotations) : [], signal);
    const sizes = bodies.map(({ size }) => size);
    const columns = [
      ...(indexed ? [jsonColumn("size", sizes)] : []),
      ...(synapses ? await synapseColumns(synapses, bodies) : []),
    ];
    signal.throwIfAborted();
    // A field that is called "size" or "PreSyn" stands beside the live column.
    for (const { name, json } of await fieldColumns(bodies, wanted))
      columns.push({ name: freeName(name, (taken) => columns.some((column) => column.name === taken)), json });
    signal.throwIfAborted();
    const ids = BigUint64Array.from(bodies, ({ label }) => label);
    return workers.run("makeProperties", { ids, columns, usual, choices });
  }

  const state = await memo.stateOf([at, annotations ?? [], synapses ?? []].flat());
  const identity = JSON.stringify([state, indexed, segments, choices]);
  return { identity, gzipped: () => memo.get(`properties/${identity}`, make, ({ buffer }) => buffer.byteLength) };
}
