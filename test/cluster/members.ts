// Server processes that share PostgreSQL and S3.
import { setTimeout as sleep } from "node:timers/promises";
import { Api } from "../support/api.js";
import { configFile, launch } from "../support/command.js";
import { freePorts } from "../support/ports.js";

export interface Engines {
  postgres: { url: string };
  seaweed: { endpoint: string; env: NodeJS.ProcessEnv };
  broker?: { address: string };
}

/** A server that keeps its address from one start to the next. */
export class Member {
  readonly url: string;
  readonly config: string;
  /** By which PostgreSQL knows its connections. */
  readonly name: string;
  /** Whether a load balancer would send it requests. */
  inService = false;
  private running: ReturnType<typeof launch> | undefined;

  private constructor(
    private readonly engines: Engines,
    port: number,
  ) {
    const { postgres, seaweed, broker } = engines;
    [this.url, this.name] = [`http://127.0.0.1:${port}`, `server${port}`];
    this.config = configFile(`
      [server]
      httpAddress = "127.0.0.1:${port}"
      workers = 1
      [store.main]
      engine = "postgres"
      url = "${postgres.url}?application_name=${this.name}"
      [store.packs]
      engine = "s3"
      url = "${seaweed.endpoint}/lab"
      ${broker ? `[kafka]\nservers = ["${broker.address}"]` : ""}`);
  }

  /** They are not yet started. */
  static async prepare(engines: Engines, count: number): Promise<Member[]> {
    return (await freePorts(count)).map((port) => new Member(engines, port));
  }

  async start(): Promise<void> {
    this.running = launch(["serve", this.config], { env: this.engines.seaweed.env });
    while (!(await new Api(this).ok("GET", "readyz").catch(() => this.requireAlive()))) await sleep(50);
    this.inService = true;
  }

  requireAlive(): void {
    const { child, output } = this.running ?? {};
    if (child && (child.exitCode ?? child.signalCode) !== null) throw new Error(`a server ended: ${output?.stderr}`);
  }

  signal(name: "SIGSTOP" | "SIGCONT"): void {
    this.running?.child.kill(name);
  }

  async kill(): Promise<void> {
    this.requireAlive();
    const { running } = this;
    [this.running, this.inService] = [undefined, false];
    running?.child.kill("SIGKILL");
    await running?.ended;
  }
}
