import { InvalidInputError } from "../../errors.js";
import type { S3Bucket, Upload } from "./bucket.js";
import { S3Error } from "./requests.js";

const MAX_PARTS = 10_000;

/** `index` is from 0. Parts grow, so that a small object needs little memory and 484 GiB still fit. */
function partBytesOf(index: number): number {
  return 2 ** (23 + Math.floor(index / 2000));
}

/**
 * One object of any size, written from front to back but for its head. It appears when it is finished.
 * Three parts are in memory at most: the one that the head ends in, one that is being sent and one that is being filled.
 */
export class S3Writer {
  /** With the head. */
  length: number;
  private upload: Promise<Upload> | undefined;
  private readonly tags: string[] = [];
  /** The parts that the head reaches into, and the bytes of the last that follow it. */
  private readonly held = { parts: 0, bytes: 0, after: [] as Uint8Array[] };
  private filling: Uint8Array[];
  /** Of the part that is being filled: its index, and where it ends in the object. */
  private part: { index: number; end: number };
  private sending: Promise<void> = Promise.resolve();
  private isFinished = false;

  constructor(
    private readonly bucket: S3Bucket,
    private readonly key: string,
    headBytes: number,
  ) {
    const { held } = this;
    while (held.bytes < headBytes) held.bytes += partBytesOf(held.parts++);
    this.length = headBytes;
    this.filling = held.parts > 0 ? held.after : [];
    this.part = held.parts > 0 ? { index: held.parts - 1, end: held.bytes } : { index: 0, end: partBytesOf(0) };
  }

  async append(bytes: Uint8Array): Promise<void> {
    while (bytes.length > 0) {
      if (this.length === this.part.end) await this.nextPart();
      const piece = bytes.subarray(0, this.part.end - this.length);
      this.filling.push(piece);
      this.length += piece.length;
      bytes = bytes.subarray(piece.length);
    }
  }

  /** Fails with the status 404 if someone else has completed or aborted the upload. */
  async finish(head: Uint8Array = new Uint8Array(0)): Promise<void> {
    const { held, filling, part } = this;
    if (part.index === 0) return this.bucket.put(this.key, Buffer.concat([head, ...filling]));
    await this.sending;
    if (filling !== held.after) await this.send(part.index, Buffer.concat(filling));
    const front = Buffer.concat([head, ...held.after]);
    for (let index = 0, at = 0; index < held.parts; at += partBytesOf(index++))
      await this.send(index, front.subarray(at, at + partBytesOf(index)));
    await this.bucket.completeUpload(await this.begun(), this.tags);
    this.isFinished = true;
  }

  async abort(): Promise<void> {
    await this.sending.catch(() => undefined);
    if (this.upload && !this.isFinished) await this.bucket.abortUpload(await this.upload);
  }

  private async nextPart(): Promise<void> {
    const { index, end } = this.part;
    if (index + 1 === MAX_PARTS) throw new InvalidInputError("an object has at most 484 GiB");
    if (this.filling !== this.held.after) {
      // The loss of the upload shows again at the end, where it may turn out to be harmless.
      await this.sending.catch((error: unknown) => {
        if (!(error instanceof S3Error && error.code === "NoSuchUpload")) throw error;
      });
      this.sending = this.send(index, Buffer.concat(this.filling));
      this.sending.catch(() => undefined); // The next call reports it.
    }
    this.filling = [];
    this.part = { index: index + 1, end: end + partBytesOf(index + 1) };
  }

  private async send(index: number, bytes: Uint8Array): Promise<void> {
    this.tags[index] = await this.bucket.uploadPart(await this.begun(), index + 1, bytes);
  }

  private begun(): Promise<Upload> {
    return (this.upload ??= this.bucket.beginUpload(this.key));
  }
}
