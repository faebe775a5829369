export interface KafkaMessage {
  readonly key: string;
  readonly value: Buffer;
  /** Sent as a header. Within a topic, positions rise as text. */
  readonly position?: string;
}

/** What the publishers need of Kafka. Only partition 0 of a topic is used, since only a partition has an order. */
export interface Broker {
  /** With a transactional id, it stops every earlier producer of that id, and settles what they have left open. */
  fence(): Promise<void>;
  /**
   * One call at a time. After a failure the messages may or may not be on the topic. Sending exactly the same again then
   * stores them once, unless the failure was a `PlaceLostError`.
   */
  send(topic: string, messages: readonly KafkaMessage[]): Promise<void>;
  /** The position of the last committed message that has one, or "". It fences first, and makes the topic if there is none. */
  lastPosition(topic: string): Promise<string>;
  close(): Promise<void>;
}

/** The broker can no longer tell a repeat, or another producer has taken over, so the sender has to look at its topics again. */
export class PlaceLostError extends Error {}

export interface KafkaSettings {
  readonly servers: readonly string[];
  readonly topicPrefix: string;
  readonly topicActivity: string | undefined;
  /** By data UUID. */
  readonly topicSuffixes: ReadonlyMap<string, string>;
  /** The most activity messages that wait for the broker. */
  readonly bufferSize: number;
  /** The contents of PEM files. Undefined for no TLS. */
  readonly tls: { readonly ca?: string; readonly cert?: string; readonly key?: string } | undefined;
  readonly sasl:
    | {
        readonly mechanism: "plain" | "scram-sha-256" | "scram-sha-512";
        readonly username: string;
        readonly password: string;
      }
    | undefined;
}

export const TOPIC_NAME = /^(?!\.\.?$)[\w.-]{1,249}$/;

/** As in DVID. Brokers take a little more by default. */
export const MAX_MESSAGE_BYTES = 980 * 1024;
/** More than a message's key, header and framing take. */
const MESSAGE_OVERHEAD = 128;

/** The first messages, as many as one send can take. */
export function firstBatch<Message extends KafkaMessage>(messages: readonly Message[]): Message[] {
  let bytes = 0;
  const over = messages.findIndex(({ value }) => (bytes += value.length + MESSAGE_OVERHEAD) > MAX_MESSAGE_BYTES);
  return messages.slice(0, over < 0 ? messages.length : Math.max(over, 1));
}

/** DVID's keys are nanoseconds since 1970. */
export function keyAt(time: number): string {
  return `${time}000000`;
}
