// A row's floor: the time of its requests on a server that only takes their bytes, syncs those of a POST, inflates the blocks
// that they are about, and sends as many bytes back.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { Connection } from "../../dist/client/connection.js";
import { nodeTransport } from "../../dist/client/node-transport.js";
import type { HttpRequest, Transport } from "../../dist/client/transport.js";
import { inParallel, millisecondsOf } from "../timing.js";
import type { Sample } from "./sample.js";

/** What a row's requests cannot be served without. */
export interface Duties {
  /** Blocks to inflate, in all. */
  readonly inflated?: number;
  /** The share of the posted bytes that has to reach the disk, if not all. */
  readonly kept?: number;
}

/** Notes the requests that pass through its transport. */
export class Traffic {
  requests: (HttpRequest & { answerBytes: number })[] = [];
  /** The most that were under way at once. */
  clients = 0;
  private underWay = 0;

  constructor(private readonly inner: Transport) {}

  readonly transport: Transport = async (request) => {
    const noted = { ...request, answerBytes: 0 };
    this.requests.push(noted);
    this.clients = Math.max(this.clients, ++this.underWay);
    const { status, chunks } = await this.inner(request).finally(() => this.underWay--);
    async function* counted(): AsyncGenerator<Uint8Array> {
      for await (const chunk of chunks) {
        noted.answerBytes += chunk.length;
        yield chunk;
      }
    }
    return { status, chunks: counted() };
  };

  clear(): void {
    this.requests = [];
    this.clients = 0;
  }
}

export class Floor {
  private constructor(
    private readonly worker: Worker,
    private readonly connection: Connection,
  ) {}

  static async start({ blocks }: Sample): Promise<Floor> {
    const worker = new Worker(new URL("bare-server.js", import.meta.url), {
      workerData: blocks.map(({ bytes }) => new Uint8Array(bytes)),
    });
    const [port] = (await once(worker, "message")) as [number];
    return new Floor(worker, new Connection(nodeTransport(new URL(`http://127.0.0.1:${port}`))));
  }

  millisecondsFor({ requests, clients }: Traffic, { inflated = 0, kept = 1 }: Duties = {}): Promise<number> {
    const duties = [Math.round(inflated / requests.length), kept].map(String);
    return millisecondsOf(() =>
      inParallel(clients, requests.length, (i) =>
        this.connection.send(requests[i].method, [String(requests[i].answerBytes), ...duties], {
          body: requests[i].body,
        }),
      ),
    );
  }

  async stop(): Promise<void> {
    await this.worker.terminate();
  }
}
