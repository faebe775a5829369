import { setTimeout as sleep } from "node:timers/promises";
import kafkajs, { type Kafka, type Producer, type ProducerRecord, type SASLOptions } from "kafkajs";
import { messageOf } from "../../errors.js";
import { PlaceLostError, type Broker, type KafkaMessage, type KafkaSettings } from "./broker.js";
import { lastPositionOn, POSITION_HEADER } from "./last-position.js";

/** Few and quick, because callers try again themselves and a stop should not wait. */
const RETRY = { retries: 2, initialRetryTime: 100, maxRetryTime: 500 };
const IN_ORDER = { maxInFlightRequests: 1, createPartitioner: () => () => 0 };
/** The errors by which a broker says that it has lost track of an idempotent producer. */
const LOST_TRACK = [
  "OUT_OF_ORDER_SEQUENCE_NUMBER",
  "DUPLICATE_SEQUENCE_NUMBER",
  "UNKNOWN_PRODUCER_ID",
  "INVALID_PRODUCER_EPOCH",
  "INVALID_PRODUCER_ID_MAPPING",
];
/** A transaction that its server has left open holds up consumers for this long, unless another server takes over. */
const TRANSACTION_TIMEOUT_MS = 20_000;
/** A broker answers a commit before it has written the markers, and refuses the next transaction until it has. */
const MARKERS = { pauseMs: 20, patienceMs: 10_000 };

/** It connects when it is first used. */
export function newBroker({ servers, tls, sasl }: KafkaSettings, transactionalId?: string): Broker {
  const kafka = new kafkajs.Kafka({
    clientId: "labelvault",
    brokers: [...servers],
    ssl: tls,
    sasl: sasl as SASLOptions | undefined,
    retry: RETRY,
    connectionTimeout: 5000,
    logLevel: kafkajs.logLevel.NOTHING,
  });
  return transactionalId ? new TransactionalBroker(kafka, transactionalId) : new IdempotentBroker(kafka);
}

class IdempotentBroker implements Broker {
  private producer: Producer | undefined;

  constructor(private readonly kafka: Kafka) {}

  fence(): Promise<void> {
    return Promise.resolve();
  }

  async send(topic: string, messages: readonly KafkaMessage[]): Promise<void> {
    const producer = (this.producer ??= this.kafka.producer({ ...IN_ORDER, idempotent: true }));
    try {
      await producer.connect();
      await producer.send(recordOf(topic, messages));
    } catch (cause) {
      if (!LOST_TRACK.includes(typeOf(cause))) throw cause;
      await this.close();
      throw new PlaceLostError(messageOf(cause), { cause });
    }
  }

  lastPosition(topic: string): Promise<string> {
    return lastPositionOn(this.kafka, topic);
  }

  async close(): Promise<void> {
    const { producer } = this;
    this.producer = undefined;
    await producer?.disconnect();
  }
}

/**
 * Each send is a transaction, which commits only if no other producer has taken the id since this one did. Positions are
 * read after taking it, so a send that commits follows on from them.
 */
class TransactionalBroker implements Broker {
  /** It has taken the id, and nothing of its has failed. */
  private producer: Producer | undefined;

  constructor(
    private readonly kafka: Kafka,
    private readonly transactionalId: string,
  ) {}

  async fence(): Promise<void> {
    if (this.producer) return;
    const producer = this.kafka.producer({
      ...IN_ORDER,
      transactionalId: this.transactionalId,
      transactionTimeout: TRANSACTION_TIMEOUT_MS,
      retry: { initialRetryTime: MARKERS.pauseMs },
    });
    try {
      await producer.connect();
      // kafkajs takes the id at its first transaction, and never again. To abort an empty one sends nothing.
      await (await afterMarkers(() => producer.transaction())).abort();
      this.producer = producer;
    } catch (error) {
      await producer.disconnect();
      throw error;
    }
  }

  async send(topic: string, messages: readonly KafkaMessage[]): Promise<void> {
    if (!this.producer) throw new PlaceLostError("the producer has been closed");
    try {
      const transaction = await this.producer.transaction();
      await afterMarkers(() => transaction.send(recordOf(topic, messages)));
      await transaction.commit();
    } catch (cause) {
      // kafkajs can neither repeat nor abort a commit that has failed. The next producer settles it by taking the id.
      await this.close().catch(() => undefined);
      throw new PlaceLostError(messageOf(cause), { cause });
    }
  }

  async lastPosition(topic: string): Promise<string> {
    await this.fence();
    return lastPositionOn(this.kafka, topic);
  }

  async close(): Promise<void> {
    const { producer } = this;
    this.producer = undefined;
    await producer?.disconnect();
  }
}

async function afterMarkers<Result>(request: () => Promise<Result>): Promise<Result> {
  for (const end = performance.now() + MARKERS.patienceMs; ; await sleep(MARKERS.pauseMs))
    try {
      return await request();
    } catch (error) {
      if (typeOf(error) !== "CONCURRENT_TRANSACTIONS" || performance.now() > end) throw error;
    }
}

function recordOf(topic: string, messages: readonly KafkaMessage[]): ProducerRecord {
  return {
    topic,
    acks: -1,
    messages: messages.map(({ key, value, position }) => ({
      key,
      value,
      headers: position ? { [POSITION_HEADER]: position } : {},
    })),
  };
}

function typeOf(error: unknown): string {
  const { type, cause } = error as { type?: string; cause?: unknown };
  return type ?? (cause ? typeOf(cause) : "");
}
