// Each format's reader is loaded only when it is needed.
import { InvalidInputError } from "../../errors.js";
import { channelsOf, withZeros } from "../../formats/voxel-array.js";
import { recognize } from "./recognize.js";
import type { Finding, FormatName, Found, Source, SourceSpec, VolumeFormat, VolumeKind } from "./source.js";

const READERS: Record<FormatName, () => Promise<{ format: VolumeFormat<unknown> }>> = {
  precomputed: () => import("./precomputed.js"),
  zarr: () => import("./zarr.js"),
  hdf5: () => import("./hdf5.js"),
  slices: () => import("./slices.js"),
  npy: () => import("./npy.js"),
  blocks: () => import("./blocks.js"),
  arrow: () => import("./arrow.js"),
  sisf: () => import("./sisf.js"),
};

export interface FoundSource extends Found {
  readonly format: FormatName;
}

async function readerOf(format: FormatName): Promise<VolumeFormat<unknown>> {
  return (await READERS[format]()).format;
}

/** `kind` is what the user says that the volume is. */
export async function findSource(given: string, finding: Finding, kind?: VolumeKind): Promise<FoundSource> {
  const { format, address, dataset } = await recognize(given);
  return { format, ...(await (await readerOf(format)).find(address, finding, { kind, dataset })) };
}

export async function openSource(spec: SourceSpec): Promise<Source> {
  const source = await (await readerOf(spec.format)).open(spec);
  return spec.channel === undefined ? source : channelOf(source, spec.channel);
}

function channelOf(source: Source, channel: number): Source {
  const { channels, alone } = source;
  if (channel >= channels)
    throw new InvalidInputError(`the source has no channel ${channel}; it has ${channels}, counted from 0`);
  if (channels === 1) return source;
  const paint: Source["paint"] = (target) =>
    withZeros(source, target.box, async (all) => {
      await source.paint(all);
      target.bytes.set(channelsOf(all, channel).bytes);
    });
  return alone?.(channel) ?? { ...source, channels: 1, paint };
}
