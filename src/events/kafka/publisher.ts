import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { InvalidInputError, messageOf, quote, UnavailableError } from "../../errors.js";
import type { Catalog } from "../../versions/catalog.js";
import { Lease } from "../../versions/lease.js";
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
  /** On a shared store, another server takes over the log when this one has been silent for so long. */
  readonly leaseMs: number;
  newBroker(this: void, transactionalId?: string): Broker;
}

/**
 * Follows every repo's log, apart from the commits, so that no edit ever waits for Kafka. Among servers that share a store,
 * a lease says whose turn that is, and a transactional id keeps out one whose turn has ended without its knowing.
 */
export class Publisher {
  readonly activity: ActivityFeed;
  private readonly feeds = new Map<Repo, Feed>();
  /** The activity has a producer of its own, so that its failures never cost the log its place. */
  private readonly brokers: Record<"log" | "activity", Broker>;
  private readonly lease: Lease;
  /** There is one for each spell of holding the lease. */
  private appender: Appender | undefined;
  /** The topics that a replay is filling. */
  private readonly replaying = new Set<string>();
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;
  private stopped = false;
  private problem: string | undefined;

  /** It starts at once. */
  constructor(private readonly parts: PublisherParts) {
    const { settings, catalog, host, readOnly, leaseMs, newBroker } = parts;
    const topic = (settings.topicActivity ?? `dvidactivity-${host}`).replaceAll(/[^\w.-]+/g, "-");
    this.activity = new ActivityFeed(topic, settings.bufferSize);
    this.brokers = { log: this.brokerFor(`log-${settings.topicPrefix}`), activity: newBroker() };
    this.lease = new Lease(catalog.stores.main, `kafka:${settings.topicPrefix}`, {
      applies: !readOnly,
      termMs: leaseMs,
    });
    this.running = this.run();
  }

  /** For /api/server/info. */
  async describe(): Promise<Record<string, string>> {
    const { servers, topicPrefix } = this.parts.settings;
    // A server that is not publishing goes by the stored cursors.
    const { held } = this.lease;
    const feeds = await Promise.all(
      this.parts.catalog.repos.map(async (repo) => (held && this.feeds.get(repo)) || this.openFeed(repo)),
    );
    return {
      "Kafka Servers": servers.join(),
      ...(topicPrefix && { "Kafka Topic Prefix": topicPrefix }),
      "Kafka Activity Topic": this.activity.topic,
      "Kafka Publishing": String(held),
      "Kafka Lag": String(feeds.reduce((sum, feed) => sum + feed.lag, 0)),
      "Kafka Activity Dropped": String(this.activity.dropped),
      ...(this.problem && { "Kafka Problem": this.problem }),
    };
  }

  /** Puts what an instance's data topic has had on another, and gives the number of messages. A second run carries on. */
  async replay(repo: Repo, instance: Instance, topic: string): Promise<number> {
    const topics = this.topicsOf(repo);
    const live = [this.activity.topic, ...this.parts.catalog.repos.flatMap((other) => this.topicsOf(other).all)];
    if (!TOPIC_NAME.test(topic))
      throw new InvalidInputError(`a topic's name has letters, digits and . _ -, unlike ${quote(topic)}`);
    if (live.includes(topic))
      throw new InvalidInputError(`the server itself writes to ${quote(topic)}; name a new topic`);
    if (this.replaying.has(topic)) throw new InvalidInputError(`a replay to ${quote(topic)} is under way`);
    const broker = this.brokerFor(`replay-${topic}`);
    this.replaying.add(topic);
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
      this.replaying.delete(topic);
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
    await this.lease.close();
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
    await this.followLease().catch((error: unknown) => failures.push(error));
    const { appender } = this;
    if (appender) for (const feed of this.feeds.values()) steps.set(feed, () => feed.step(appender));
    steps.set(this.activity, () => this.activity.step(this.brokers.activity));
    while (steps.size > 0 && !this.stopped)
      for (const [feed, step] of steps) {
        // A step may start a new producer, which would fence the rightful one.
        const allowed = feed === this.activity || this.lease.held;
        const failed =
          allowed &&
          feed.lag > 0 &&
          (await step().then(
            () => false,
            (error: unknown) => failures.push(error) > 0,
          ));
        if (!allowed || failed || feed.lag < (this.stopping.signal.aborted ? 1 : FEW_MESSAGES)) steps.delete(feed);
      }
    for (const feed of this.feeds.values()) if (!this.stopped) await feed.save();
    if (failures.length > 0) throw failures[0];
  }

  /** Keeps a feed for each repo while this server holds the lease, and nothing of them in between. */
  private async followLease(): Promise<void> {
    if (!this.lease.held) {
      this.appender = undefined;
      this.feeds.clear();
      return this.brokers.log.close();
    }
    if (!this.appender) {
      await this.brokers.log.fence();
      this.appender = new Appender(this.brokers.log);
    }
    for (const repo of this.feeds.keys()) if (repo.journal.isClosed) this.feeds.delete(repo);
    for (const repo of this.parts.catalog.repos)
      if (!this.feeds.has(repo)) this.feeds.set(repo, await this.openFeed(repo));
  }

  private openFeed(repo: Repo): Promise<Feed> {
    const { catalog, settings } = this.parts;
    return Feed.open(repo, this.topicsOf(repo), catalog.stores.main, settings.topicPrefix);
  }

  private topicsOf(repo: Repo): Topics {
    return new Topics(this.parts.settings, repo, this.parts.workers);
  }

  /** On a shared store, the last server to begin a duty fences the others. A server that is alone needs no transactions. */
  private brokerFor(duty: string): Broker {
    const { catalog, newBroker } = this.parts;
    return newBroker(catalog.stores.main.shared ? `labelvault-${catalog.dataset}-${duty}` : undefined);
  }

  /** An outage is logged when it begins and when it ends. */
  private note(problem: string | undefined): void {
    if (problem && !this.problem && !this.stopped)
      this.parts.log.warn(`Kafka cannot be reached or refuses, and messages wait: ${problem}`);
    if (!problem && this.problem) this.parts.log.info("Kafka takes messages again");
    this.problem = problem;
  }
}
