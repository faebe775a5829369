import type { Draft, Folder } from "../../files/folders/folder.js";
import { END_OF_STREAM } from "../../formats/arrow/arrow-messages.js";
import { encodeIndexEntry, encodeIndexHead, encodeSchema } from "../../formats/labels/arrow-shard.js";
import type { EncodedPiece } from "./encode.js";

/** One shard and its index. Neither is made unless a block is added. */
export class ArrowShardWriter {
  private stream?: Draft;
  private index?: Draft;
  private length = 0;

  constructor(
    private readonly folder: Folder,
    private readonly name: string,
  ) {}

  /** The index appears last, so a shard that has one is whole. */
  static async isWritten(folder: Folder, name: string): Promise<boolean> {
    return Boolean((await folder.status(`${name}.csv`)) && (await folder.status(`${name}.arrow`)));
  }

  async add({ bytes, blocks }: EncodedPiece): Promise<void> {
    if (blocks.length === 0) return;
    this.stream ??= await this.folder.begin(`${this.name}.arrow`);
    this.index ??= await this.folder.begin(`${this.name}.csv`);
    let lines = "";
    if (this.length === 0) {
      const schema = encodeSchema();
      await this.stream.append(schema);
      lines = encodeIndexHead((this.length = schema.length));
    }
    for (const { coord, length } of blocks) {
      lines += encodeIndexEntry({ coord, offset: this.length, length, row: 0 });
      this.length += length;
    }
    await this.stream.append(bytes);
    await this.index.append(Buffer.from(lines));
  }

  /** Gives the length of the shard, or 0 if there is none. */
  async finish(): Promise<number> {
    await this.stream?.append(END_OF_STREAM);
    await this.stream?.finish();
    await this.index?.finish();
    return this.length && this.length + END_OF_STREAM.length;
  }

  async discard(): Promise<void> {
    await this.stream?.discard();
    await this.index?.discard();
  }
}
