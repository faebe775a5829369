import { join } from "node:path";
import { pino } from "pino";
import { parseConfig, type Config } from "../../src/server/config/config.js";
import { startServer, type Server } from "../../src/server/server.js";
import { openStores } from "../../src/server/stores.js";
import type { Stores } from "../../src/versions/catalog.js";
import { Api, Node, type Instance } from "./api.js";
import { atEnd, freshFolder } from "./folders.js";

export interface Setup {
  config?: Partial<Config>;
  /** In place of those that the configuration names. */
  open?: () => Promise<Stores>;
  wrap?: (stores: Stores) => Stores;
}

/** A real server on a free port and a fresh LevelDB. It is closed after the file's last test. */
export class TestServer {
  readonly api = new Api(this);
  readonly config: Config;
  /** What it has logged as errors. */
  readonly errors: string[] = [];
  private running: Server | undefined;

  private constructor(private readonly setup: Setup) {
    const file = {
      path: join(freshFolder(), "config.toml"),
      text: '[server]\nhttpAddress = "127.0.0.1:0"\nworkers = 1\n',
    };
    this.config = { ...parseConfig(file, {}), ...setup.config };
    atEnd(() => this.stop());
  }

  static async start(setup: Setup = {}): Promise<TestServer> {
    const server = new TestServer(setup);
    await server.restart();
    return server;
  }

  get url(): string {
    if (!this.running) throw new Error("the server has been stopped");
    return this.running.url;
  }

  async restart(): Promise<void> {
    await this.stop();
    const { open = () => openStores(this.config), wrap = (stores) => stores } = this.setup;
    const log = pino({ level: "error" }, { write: (line) => this.errors.push(line) });
    this.running = await startServer(this.config, wrap(await open()), log);
  }

  async stop(): Promise<void> {
    await this.running?.close();
    this.running = undefined;
  }

  /** An instance in a repo of its own. */
  async create(typename: string, settings = {}, name = "data"): Promise<Instance> {
    return (await Node.ofNewRepo(this)).create(typename, name, settings);
  }
}
