import { InstanceClient } from "./instance.js";

export class AnnotationClient extends InstanceClient {
  /** One commit, from a JSON list. `quiet` publishes no message, and keeps no copy of the list. */
  postElements(list: Uint8Array, { quiet = false } = {}): Promise<void> {
    const query = { kafkalog: quiet ? "off" : undefined };
    return this.connection.send("POST", this.path("elements"), { query, body: list });
  }
}
