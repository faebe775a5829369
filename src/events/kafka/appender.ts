import { groupBy } from "../../collections.js";
import { firstBatch, PlaceLostError, type Broker } from "./broker.js";
import type { Publication } from "./topics.js";

/** Puts each message on its topic once, however often it is given, by learning from the topic how far that has got. */
export class Appender {
  private readonly places = new Map<string, string>();

  constructor(private readonly broker: Broker) {}

  /** After a failure, give it the same messages again before any others for those topics. Gives the number that were new. */
  async append(publications: readonly Publication[]): Promise<number> {
    let sent = 0;
    for (const [topic, messages] of groupBy(publications, (publication) => publication.topic)) {
      const place = this.places.get(topic) ?? (await this.broker.lastPosition(topic));
      this.places.set(topic, place);
      for (const unsent = messages.filter(({ position }) => position > place); unsent.length > 0;) {
        const batch = firstBatch(unsent);
        await this.broker.send(topic, batch).catch((error: unknown) => {
          if (error instanceof PlaceLostError) this.places.clear();
          throw error;
        });
        this.places.set(topic, batch[batch.length - 1].position);
        sent += unsent.splice(0, batch.length).length;
      }
    }
    return sent;
  }
}
