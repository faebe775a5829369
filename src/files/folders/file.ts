// One file in a folder, which may be larger than memory.
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { readRequired, type Folder } from "./folder.js";
import { openParent } from "./open.js";

const CHUNK_BYTES = 2 ** 22;

export class UserFile {
  private constructor(
    private readonly folder: Folder,
    readonly name: string,
    readonly size: number,
    private readonly stamp: string,
  ) {}

  static async at(address: string): Promise<UserFile> {
    const { folder, name } = await openParent(address);
    return UserFile.in(folder, name);
  }

  static async in(folder: Folder, name: string): Promise<UserFile> {
    const status = await folder.status(name);
    if (!status) throw new InvalidInputError(`there is no file ${JSON.stringify(folder.addressOf(name))}`);
    return new UserFile(folder, name, status.size, status.stamp);
  }

  get address(): string {
    return this.folder.addressOf(this.name);
  }

  /** Differs once the file has changed, as far as its store can tell. */
  get identity(): string {
    return `${this.address} ${this.stamp}`;
  }

  /** Refuses a range that reaches past the end. */
  read(offset: number, length: number): Promise<Uint8Array> {
    return readRequired(this.folder, this.name, { offset, length });
  }

  /** All of it, from the start. `onRead` is told how many bytes have been taken. */
  async *chunks(onRead?: (done: number) => void): AsyncGenerator<Uint8Array> {
    const offsets = Array.from({ length: Math.ceil(this.size / CHUNK_BYTES) }, (_, index) => index * CHUNK_BYTES);
    let done = 0;
    onRead?.(done);
    for await (const chunk of mapAhead(offsets, 3, (at) => this.read(at, Math.min(CHUNK_BYTES, this.size - at)))) {
      onRead?.((done += chunk.length));
      yield chunk;
    }
  }
}
