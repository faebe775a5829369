import { sortedFields } from "../../datatypes/mutations.js";
import type { Fields } from "../../versions/log/records.js";
import { firstBatch, keyAt, type Broker, type KafkaMessage } from "./broker.js";

/** A URL can be as long as a message, and its beginning says enough. */
const MAX_TEXT = 8192;

/** A message for each request. Reads are in no log, so these wait in memory, and those that do not fit are dropped. */
export class ActivityFeed {
  dropped = 0;
  private readonly waiting: KafkaMessage[] = [];
  private batch: KafkaMessage[] | undefined;

  constructor(
    readonly topic: string,
    private readonly capacity: number,
  ) {}

  get lag(): number {
    return this.waiting.length;
  }

  add(request: Fields): void {
    const shortened = (_: string, value: unknown): unknown =>
      typeof value === "string" ? value.slice(0, MAX_TEXT) : value;
    if (this.waiting.length >= this.capacity) this.dropped++;
    else
      this.waiting.push({
        key: keyAt(Date.now()),
        value: Buffer.from(JSON.stringify(sortedFields(request), shortened)),
      });
  }

  /** Publishes one batch. After a failure it sends the same again. */
  async step(broker: Broker): Promise<void> {
    await broker.send(this.topic, (this.batch ??= firstBatch(this.waiting)));
    this.waiting.splice(0, this.batch.length);
    this.batch = undefined;
  }
}
