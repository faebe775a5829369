import type { Box } from "../formats/geometry.js";
import type { TractogramDescription } from "../formats/streamlines/description.js";
import type { InstanceInfo } from "./answers.js";
import { InstanceClient } from "./instance.js";

export type StreamlinesInfo = InstanceInfo<TractogramDescription>;

/** In RAS millimetres. Every bound is inclusive. */
export interface StreamlinesFilter {
  /** Those that pass through it, whole. */
  readonly box?: Box;
  readonly minLength?: number;
  readonly maxLength?: number;
  /** Of those that pass, at most so many. The same ones are chosen each time. */
  readonly count?: number;
}

export class StreamlinesClient extends InstanceClient<StreamlinesInfo> {
  /** Takes a .trk file, gzipped or not. */
  replace(file: Uint8Array | AsyncIterable<Uint8Array>): Promise<TractogramDescription> {
    const content = file instanceof Uint8Array ? { body: file } : { upload: file };
    return this.connection.json("POST", this.path("streamlines"), content);
  }

  /** The whole tractogram, as a .trk file. */
  read(): AsyncGenerator<Uint8Array> {
    return this.connection.stream("GET", this.path("streamlines"), { query: { format: "trk" } });
  }

  /** Those that pass every filter, as a .trk file. */
  select({ box, minLength, maxLength, count }: StreamlinesFilter, signal?: AbortSignal): Promise<Uint8Array> {
    const corners = box && [...box.min, ...box.max].join();
    const query = { box: corners, minlength: minLength, maxlength: maxLength, sample: count };
    return this.connection.bytes("GET", this.path("streamlines"), { query, signal });
  }
}
