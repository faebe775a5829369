import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { InvalidInputError, messageOf, quote, UnavailableError } from "../../errors.js";
import type { Catalog } from "../../versions/catalog.js";
import type { Instance } from "../../versions/repo-state.js";
import type { Repo } from "../../versions/repo.js";
import type { Workers } from "../../voxels/workers.js";
import { changesSoFar } from "../follow.js";
import { ActivityFeed } from "./activity.js";
import { Appender } from "./appender.js";
import { TOPIC_NAME, type Broker, type KafkaSettings } from "./broker.js";
import { Feed } from "./feed.js";
import { Topics } from "./topics.js";

/** Messages gather for this long between rounds, so that a stream of edits shares few sends. */
const ROUND_MS = 250;
/** Fewer than this are left for the next round, or a busy server would send message by message. */
const FEW_MESSAGES = 200;
const AFTER_FAILURE_MS = 1000;
/** A stop waits this long for the last messages. Those of the log are otherwise sent after the next start. */
const LAST_ROUND_MS = 3000;

export interface PublisherParts {
  readonly settings: KafkaSettings;
  readonly catalog: Catalog;
  readonly workers: Workers;
  readonly log: Logger;
  /** The server's name, for the activity topic. */
  readonly host: string;
  /** A read-only server cannot store how far it has got, and so publishes only activity. */
  readonly readOnly: boolean;
  newBroker(this: void): Broker;
}

/** Follows every repo's log, apart from the commits, so that no edit ever waits for Kafka. */
export class Publisher {
  readonly activity: ActivityFeed;
  private readonly feeds = new Map<Repo, Feed>();
  /** The activity has a producer of its own, so that its failures never cost the log its place. */
  private readonly brokers: Record<"log" | "activity", Broker>;
  private readonly appender: Appender;
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;
  private stopped = false;
  private problem: string | undefined;

  /** It starts at once. */
  constructor(private readonly parts: PublisherParts) {
    const { settings, host, newBroker } = parts;
    const topic = (settings.topicActivity ?? `dvidactivity-${host}`).replaceAll(/[^\w.-]+/g, "-");
    this.activity = new ActivityFeed(topic, settings.bufferSize);
    this.brokers = { log: newBroker(), activity: newBroker() };
    this.appender = new Appender(this.brokers.log);
    this.running = this.run();
  }

  /** For /api/server/info. */
  async describe(): Promise<Record<string, string>> {
    const { servers, topicPrefix } = this.parts.settings;
    const lag = (await this.currentFeeds()).reduce((sum, feed) => sum + feed.lag, 0);
    return {
      "Kafka Servers": servers.join(),
      ...(topicPrefix && { "Kafka Topic Prefix": topicPrefix }),
      "Kafka Activity Topic": this.activity.topic,
      "Kafka Lag": String(lag),
      "Kafka Activity Dropped": String(this.activity.dropped),
      ...(this.problem && { "Kafka Problem": this.problem }),
    };
  }

  /** Puts what an instance's data topic has had on another, and gives the number of messages. A second run carries on. */
  async replay(repo: Repo, instance: Instance, topic: string): Promise<number> {
    const { settings, workers, newBroker } = this.parts;
    const topics = new Topics(settings, repo, workers);
    const live = [
      topics.repoOps,
      topics.others,
      this.activity.topic,
      ...repo.snapshot.state.instances.map((other) => topics.dataOf(other)),
    ];
    if (!TOPIC_NAME.test(topic))
      throw new InvalidInputError(`a topic's name has letters, digits and . _ -, unlike ${quote(topic)}`);
    if (live.includes(topic))
      throw new InvalidInputError(`the server itself writes to ${quote(topic)}; name a new topic`);
    const broker = newBroker();
    const appender = new Appender(broker);
    let sent = 0;
    try {
      for await (const changes of changesSoFar(repo, 0)) {
        const all = await topics.publicationsOf(changes.filter((change) => change.instance?.id === instance.id));
        sent += await appender.append(
          all.filter((one) => one.topic === topics.dataOf(instance)).map((one) => ({ ...one, topic })),
        );
      }
      return sent;
    } catch (cause) {
      throw new UnavailableError(
        `the replay stopped after ${sent} messages (${messageOf(cause)}); run it again to carry on`,
        { cause },
      );
    } finally {
      await broker.close();
    }
  }

  async close(): Promise<void> {
    this.stopping.abort();
    const ending = this.running.finally(() =>
      Promise.allSettled(Object.values(this.brokers).map((broker) => broker.close())),
    );
    await Promise.race([ending, sleep(LAST_ROUND_MS, undefined, { ref: false })]);
    this.stopped = true;
    for (const feed of this.feeds.values()) await feed.save({ now: true }).catch(() => undefined); // The topics know too.
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    for (let last = false; !last;) {
      const pause = this.problem ? AFTER_FAILURE_MS : ROUND_MS;
      await sleep(pause, undefined, { signal }).catch(() => undefined);
      last = signal.aborted;
      if (!(last && this.problem)) this.note(await this.round().then(() => undefined, messageOf));
    }
  }

  /** The feeds take turns until none has more. One that fails does not hold up the others. */
  private async round(): Promise<void> {
    const failures: unknown[] = [];
    const steps = new Map<{ readonly lag: number }, () => Promise<void>>();
    for (const feed of await this.currentFeeds()) steps.set(feed, () => feed.step(this.appender));
    steps.set(this.activity, () => this.activity.step(this.brokers.activity));
    while (steps.size > 0 && !this.stopped)
      for (const [feed, step] of steps) {
        const failed =
          feed.lag > 0 &&
          (await step().then(
            () => false,
            (error: unknown) => failures.push(error) > 0,
          ));
        if (failed || feed.lag < (this.stopping.signal.aborted ? 1 : FEW_MESSAGES)) steps.delete(feed);
      }
    for (const feed of this.feeds.values()) if (!this.stopped) await feed.save();
    if (failures.length > 0) throw failures[0];
  }

  private async currentFeeds(): Promise<Feed[]> {
    const { catalog, settings, workers, readOnly } = this.parts;
    for (const repo of this.feeds.keys()) if (repo.journal.isClosed) this.feeds.delete(repo);
    for (const repo of readOnly ? [] : catalog.repos) {
      if (this.feeds.has(repo)) continue;
      const feed = await Feed.open(
        repo,
        new Topics(settings, repo, workers),
        catalog.stores.main,
        settings.topicPrefix,
      );
      if (!this.feeds.has(repo)) this.feeds.set(repo, feed);
    }
    return [...this.feeds.values()];
  }

  /** An outage is logged when it begins and when it ends. */
  private note(problem: string | undefined): void {
    if (problem && !this.problem && !this.stopped)
      this.parts.log.warn(`Kafka cannot be reached or refuses, and messages wait: ${problem}`);
    if (!problem && this.problem) this.parts.log.info("Kafka takes messages again");
    this.problem = problem;
  }
}
