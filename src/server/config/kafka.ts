import * as z from "zod";
import type { KafkaSettings } from "../../events/kafka/broker.js";
import { parseAddress } from "../address.js";
import type { Table } from "./table.js";

const text = z.string();
const address = text
  .trim()
  .refine((server) => parseAddress(server)?.host, 'expected a host and a port, as in "kafka:9092"');
const inTopic = text.regex(/^[\w.-]{0,80}$/, "a topic's name has only letters, digits and . _ -");
const suffix = text.regex(/^[0-9a-f]{32}:[\w.-]{1,80}$/, 'expected "DATA_UUID:suffix"');
const protocol = text.toUpperCase().pipe(z.enum(["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"]));
const mechanism = text.toLowerCase().pipe(z.enum(["plain", "scram-sha-256", "scram-sha-512"]));

/** Undefined if no servers are named. */
export function readKafka(kafka: Table, base: string): KafkaSettings | undefined {
  const contentOf = (name: string): string | undefined => kafka.fileContent(name, base);
  const security = kafka.get("secProtocol", protocol) ?? "PLAINTEXT";
  const tls = { ca: contentOf("sslCaFile"), cert: contentOf("sslCertFile"), key: contentOf("sslKeyFile") };
  const [username = "", password = ""] = ["saslUsername", "saslPassword"].map((name) => kafka.get(name, text));
  const sasl = { mechanism: kafka.get("saslMechanisms", mechanism) ?? "plain", username, password };
  const [withTls, withSasl] = [security.endsWith("SSL"), security.startsWith("SASL")];
  if (withSasl !== Boolean(username && password))
    kafka.refuse(
      "secProtocol",
      `is "${security}"; saslUsername and saslPassword go with "SASL_SSL" or "SASL_PLAINTEXT"`,
    );
  if (!withTls && Object.values(tls).some(Boolean))
    kafka.refuse("secProtocol", `is "${security}"; certificates go with "SSL" or "SASL_SSL"`);

  const settings = {
    servers: kafka.get("servers", z.array(address)) ?? [],
    topicPrefix: kafka.get("topicPrefix", inTopic) ?? "",
    topicActivity: kafka.get("topicActivity", text.max(249)) || undefined,
    topicSuffixes: new Map(
      kafka.get("topicSuffixes", z.array(suffix))?.map((pair) => [pair.slice(0, 32), pair.slice(33)]),
    ),
    bufferSize: kafka.get("bufferSize", z.int().min(0)) || 100_000,
    tls: withTls ? tls : undefined,
    sasl: withSasl ? sasl : undefined,
  };
  return settings.servers.length > 0 ? settings : undefined;
}
