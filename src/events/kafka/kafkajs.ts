import { randomUUID } from "node:crypto";
import kafkajs, { type Admin, type Producer, type SASLOptions } from "kafkajs";
import { messageOf } from "../../errors.js";
import { PlaceLostError, type Broker, type KafkaMessage, type KafkaSettings } from "./broker.js";

const POSITION_HEADER = "labelvault-position";
/** Few and quick, because callers try again themselves and a stop should not wait. */
const RETRY = { retries: 2, initialRetryTime: 100, maxRetryTime: 500 };
/** How far back to look for a position, in case another producer has written to the topic. */
const TAIL_MESSAGES = 20n;
const READ_TIMEOUT_MS = 60_000;
/** The errors by which a broker says that it has lost track of an idempotent producer. */
const LOST_TRACK = [
  "OUT_OF_ORDER_SEQUENCE_NUMBER",
  "DUPLICATE_SEQUENCE_NUMBER",
  "UNKNOWN_PRODUCER_ID",
  "INVALID_PRODUCER_EPOCH",
  "INVALID_PRODUCER_ID_MAPPING",
];

function typeOf(error: unknown): string {
  const { type, cause } = error as { type?: string; cause?: unknown };
  return type ?? (cause ? typeOf(cause) : "");
}

/** It connects when it is first used. */
export class KafkajsBroker implements Broker {
  private readonly kafka: kafkajs.Kafka;
  private producer: Producer | undefined;

  constructor({ servers, tls, sasl }: KafkaSettings) {
    this.kafka = new kafkajs.Kafka({
      clientId: "labelvault",
      brokers: [...servers],
      ssl: tls,
      sasl: sasl as SASLOptions | undefined,
      retry: RETRY,
      connectionTimeout: 5000,
      logLevel: kafkajs.logLevel.NOTHING,
    });
  }

  async send(topic: string, messages: readonly KafkaMessage[]): Promise<void> {
    const options = { idempotent: true, maxInFlightRequests: 1, retry: RETRY, createPartitioner: () => () => 0 };
    const producer = (this.producer ??= this.kafka.producer(options));
    try {
      await producer.connect();
      const sent = messages.map(({ key, value, position }) => ({
        key,
        value,
        headers: position ? { [POSITION_HEADER]: position } : {},
      }));
      await producer.send({ topic, acks: -1, messages: sent });
    } catch (cause) {
      if (!LOST_TRACK.includes(typeOf(cause))) throw cause;
      await this.close();
      throw new PlaceLostError(messageOf(cause), { cause });
    }
  }

  async lastPosition(topic: string): Promise<string> {
    const admin = this.kafka.admin({ retry: RETRY });
    try {
      await admin.connect();
      if (await this.makeIfAbsent(admin, topic)) return "";
      const offsets = (await admin.fetchTopicOffsets(topic)).find(({ partition }) => partition === 0);
      const [low, high] = [BigInt(offsets?.low ?? 0), BigInt(offsets?.high ?? 0)];
      return high > low
        ? await this.readLastPosition(topic, high - low > TAIL_MESSAGES ? high - TAIL_MESSAGES : low, high)
        : "";
    } finally {
      await admin.disconnect();
    }
  }

  async close(): Promise<void> {
    const { producer } = this;
    this.producer = undefined;
    await producer?.disconnect();
  }

  private async makeIfAbsent(admin: Admin, topic: string): Promise<boolean> {
    if ((await admin.listTopics()).includes(topic)) return false;
    return admin.createTopics({ topics: [{ topic, numPartitions: 1 }], waitForLeaders: false });
  }

  private async readLastPosition(topic: string, from: bigint, end: bigint): Promise<string> {
    // kafkajs reads only as a member of a group. This one commits nothing, so the broker forgets it.
    const retry = { ...RETRY, restartOnFailure: () => Promise.resolve(false) };
    const consumer = this.kafka.consumer({ groupId: `labelvault-${randomUUID()}`, maxWaitTimeInMs: 100, retry });
    let timer: NodeJS.Timeout | undefined;
    try {
      await consumer.connect();
      await consumer.subscribe({ topic });
      return await new Promise<string>((resolve, reject) => {
        let last = "";
        timer = setTimeout(
          () => reject(new Error(`the end of topic ${topic} could not be read`)),
          READ_TIMEOUT_MS,
        ).unref();
        consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
        const eachBatch: kafkajs.EachBatchHandler = ({ batch }) => {
          if (batch.partition !== 0) return Promise.resolve();
          for (const { headers } of batch.messages) last = headers?.[POSITION_HEADER]?.toString() ?? last;
          if (BigInt(batch.lastOffset()) + 1n >= end) resolve(last);
          return Promise.resolve();
        };
        consumer.run({ autoCommit: false, eachBatch }).catch(reject);
        consumer.seek({ topic, partition: 0, offset: String(from) });
      });
    } finally {
      clearTimeout(timer);
      await consumer.disconnect();
    }
  }
}
