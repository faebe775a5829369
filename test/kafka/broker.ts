// A real broker on loopback, with the settings that docker-compose.yml gives its own.
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import kafkajs from "kafkajs";
import { parse } from "yaml";
import { atEnd, freshFolder } from "../support/folders.js";
import { freePorts } from "../support/ports.js";

const compose = parse(readFileSync("docker-compose.yml", "utf8")) as {
  services: { kafka: { environment: Record<string, string | number> } };
  configs: { labelvault: { content: string } };
};

export const LOGIN = { username: "labelvault", password: "not-for-any-message" };

export class TestBroker {
  readonly address: string;
  /** It needs TLS and the LOGIN. */
  readonly secureAddress: string;
  readonly certificate: string;
  private readonly folder = freshFolder();
  private readonly java = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "-cp", join(process.env.KAFKA_LIBS ?? "", "*")];
  private running: ChildProcess | undefined;

  private constructor(ports: number[]) {
    if (!process.env.KAFKA_LIBS) throw new Error("set KAFKA_LIBS to a folder of Kafka's jars, as `.ci/run kafka` does");
    [this.address, this.secureAddress] = [ports[0], ports[3]].map((port) => `127.0.0.1:${port}`);
    this.certificate = join(this.folder, "broker.pem");
    const onLoopback = (value: string) =>
      value.replaceAll(/(kafka|localhost)?:909([234])/g, (_, _host, n) => `127.0.0.1:${ports[Number(n) - 2]}`);
    const settings = Object.fromEntries(
      Object.entries(compose.services.kafka.environment).map(([name, value]) => [
        name.replace("KAFKA_", "").toLowerCase().replaceAll("_", "."),
        onLoopback(String(value)),
      ]),
    );
    for (const name of ["listeners", "advertised.listeners"]) settings[name] += `,SECURE://${this.secureAddress}`;
    settings["listener.security.protocol.map"] += ",SECURE:SASL_SSL";
    Object.assign(settings, {
      "log.dirs": "data",
      "sasl.enabled.mechanisms": "PLAIN",
      "listener.name.secure.plain.sasl.jaas.config": `org.apache.kafka.common.security.plain.PlainLoginModule required user_${LOGIN.username}="${LOGIN.password}";`,
      "ssl.keystore.type": "PKCS12",
      "ssl.keystore.location": "keys.p12",
      "ssl.keystore.password": "for-tests",
    });
    writeFileSync(
      join(this.folder, "server.properties"),
      Object.entries(settings)
        .map((pair) => pair.join("="))
        .join("\n"),
    );
    const run = (program: string, args: string[]) => execFileSync(program, args, { cwd: this.folder, stdio: "pipe" });
    const keys = "-alias broker -keystore keys.p12 -storepass for-tests";
    run("keytool", `-genkeypair -keyalg EC -dname CN=broker -ext SAN=ip:127.0.0.1 ${keys}`.split(" "));
    run("keytool", `-exportcert -rfc -file broker.pem ${keys}`.split(" "));
    run("java", [
      ...this.java,
      ..."kafka.tools.StorageTool format -t q1Sh-9_ISia_zwGINzRvyQ -c server.properties".split(" "),
    ]);
    atEnd(() => this.kill());
  }

  /** It is not yet started. */
  static async prepare(): Promise<TestBroker> {
    return new TestBroker(await freePorts(4));
  }

  /** The configuration that docker-compose.yml gives the server, with this broker, on loopback. */
  get serverConfig(): string {
    return compose.configs.labelvault.content
      .replace("kafka:9092", this.address)
      .replace('":8000"', '"127.0.0.1:0"')
      .replace('"/data"', '"data"');
  }

  start(): Promise<void> {
    const child = (this.running = spawn("java", [...this.java, "kafka.Kafka", "server.properties"], {
      cwd: this.folder,
    }));
    let output = "";
    return new Promise((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr])
        stream.on(
          "data",
          (chunk) => (output = output.slice(-4000) + String(chunk)).includes("Kafka Server started") && resolve(),
        );
      child.on("exit", () => reject(new Error(output)));
    });
  }

  signal(name: NodeJS.Signals): void {
    this.running?.kill(name);
  }

  async kill(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    if (running?.kill("SIGKILL")) await once(running, "exit");
  }

  client(): kafkajs.Kafka {
    return new kafkajs.Kafka({ brokers: [this.address], logLevel: kafkajs.logLevel.NOTHING, retry: { retries: 10 } });
  }

  /** Everything on a topic, with read_committed. */
  async read(topic: string): Promise<{ key: string; text: string }[]> {
    const kafka = this.client();
    const [admin, consumer] = [
      kafka.admin(),
      kafka.consumer({ groupId: `test-${Math.random()}`, maxWaitTimeInMs: 100 }),
    ];
    const messages: { key: string; text: string }[] = [];
    try {
      const [{ high }] = await admin.fetchTopicOffsets(topic);
      await consumer.subscribe({ topic, fromBeginning: true });
      await new Promise<void>((resolve, reject) => {
        const eachMessage: kafkajs.EachMessageHandler = ({ message }) => {
          messages.push({ key: String(message.key), text: String(message.value) });
          return Promise.resolve();
        };
        consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload }) => {
          if (payload.offsetLag === "0") resolve();
        });
        if (high === "0") resolve();
        else consumer.run({ eachMessage }).catch(reject);
      });
      return messages;
    } finally {
      await Promise.all([admin.disconnect(), consumer.disconnect()]);
    }
  }
}
