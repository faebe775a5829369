import type { TractogramDescription } from "../formats/streamlines/description.js";
import type { InstanceInfo } from "./answers.js";
import { InstanceClient } from "./instance.js";

export type StreamlinesInfo = InstanceInfo<TractogramDescription>;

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
}
