// How far a topic has got, as a consumer with read_committed sees it.
import { randomUUID } from "node:crypto";
import type { Admin, EachBatchHandler, Kafka } from "kafkajs";

export const POSITION_HEADER = "labelvault-position";
/** After this many messages of other producers, such as DVID, a topic is taken to have none of ours. */
const FOREIGN_MESSAGES = 20;
/** Transactions' markers and aborted messages take offsets too, so the tail grows by this factor until it is enough. */
const TAIL_GROWTH = 32n;
/** Longer than a broker takes to abort the transaction of a producer that has died. */
const READ_TIMEOUT_MS = 60_000;

interface Tail {
  /** That of the last message that has one, or "". */
  position: string;
  messages: number;
}

/** It makes the topic if there is none, and waits for the outcome of an open transaction, unless the topic begins with it. */
export async function lastPositionOn(kafka: Kafka, topic: string): Promise<string> {
  const { low, high } = await offsetsOf(kafka, topic);
  for (let [from, length] = [high, TAIL_GROWTH]; from > low; length *= TAIL_GROWTH) {
    from = high - low > length ? high - length : low;
    const { position, messages } = await readTail(kafka, topic, from);
    if (position || messages >= FOREIGN_MESSAGES) return position;
  }
  return "";
}

/** `high` stops short of the first open transaction, because kafkajs's admin asks with read_committed. */
async function offsetsOf(kafka: Kafka, topic: string): Promise<{ low: bigint; high: bigint }> {
  const admin = kafka.admin();
  try {
    await admin.connect();
    const partitions = (await makeIfAbsent(admin, topic)) ? [] : await admin.fetchTopicOffsets(topic);
    const offsets = partitions.find(({ partition }) => partition === 0);
    return { low: BigInt(offsets?.low ?? 0), high: BigInt(offsets?.high ?? 0) };
  } finally {
    await admin.disconnect();
  }
}

async function makeIfAbsent(admin: Admin, topic: string): Promise<boolean> {
  if ((await admin.listTopics()).includes(topic)) return false;
  return admin.createTopics({ topics: [{ topic, numPartitions: 1 }], waitForLeaders: false });
}

/** It reads to the end that the first fetch tells of, which lies past open transactions too. */
async function readTail(kafka: Kafka, topic: string, from: bigint): Promise<Tail> {
  // kafkajs reads only as a member of a group. This one commits nothing, so the broker forgets it.
  const consumer = kafka.consumer({
    groupId: `labelvault-${randomUUID()}`,
    readUncommitted: false,
    maxWaitTimeInMs: 100,
    retry: { retries: 2, restartOnFailure: () => Promise.resolve(false) },
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    await consumer.connect();
    await consumer.subscribe({ topic });
    return await new Promise<Tail>((resolve, reject) => {
      const tail: Tail = { position: "", messages: 0 };
      let end: bigint | undefined;
      timer = setTimeout(
        () => reject(new Error(`the end of topic ${topic} could not be read`)),
        READ_TIMEOUT_MS,
      ).unref();
      consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
      // Unlike `eachBatch`, this also comes for a batch that has only markers and aborted messages.
      consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload }) => {
        if (payload.partition !== 0) return;
        end ??= BigInt(payload.highWatermark);
        if (BigInt(payload.lastOffset) + 1n >= end) resolve(tail);
      });
      const eachBatch: EachBatchHandler = ({ batch }) => {
        for (const { headers } of batch.partition === 0 ? batch.messages : []) {
          tail.position = headers?.[POSITION_HEADER]?.toString() ?? tail.position;
          tail.messages++;
        }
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
