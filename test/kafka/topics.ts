// Filling a server's topics, and comparing them with its log.
import { expect, vi } from "vitest";
import { parseJson } from "../../src/formats/json.js";
import { Api, Node, type Instance } from "../support/api.js";
import { encodeMessage, indexMessage } from "../support/wire.js";
import type { TestBroker } from "./broker.js";

type Message = Record<string, unknown>;

export const infoOf = (server: { url: string }) => new Api(server).get<Record<string, string>>("api/server/info");
export const eventually = <Result>(check: () => Promise<Result>) =>
  vi.waitFor(check, { timeout: 120_000, interval: 200 });
export const published = (server: { url: string }) =>
  eventually(async () => expect(await infoOf(server)).toMatchObject({ "Kafka Lag": "0" }));
export const messagesOn = async (broker: TestBroker, topic: string) =>
  (await broker.read(topic)).map(({ text }) => parseJson(text) as Message);

export async function topicOf(instance: Api, prefix = ""): Promise<string> {
  const { Base } = await instance.get<{ Base: Record<string, string> }>("info");
  return `${prefix}dvidrepo-${Base.RepoUUID}-data-${Base.DataUUID}`;
}

/** A labelmap whose bodies are loaded as indices. */
export async function withBodies(server: { url: string }, bodies: number[][]): Promise<Instance> {
  const labelmap = await (await Node.ofNewRepo(server)).create("labelmap", "segmentation");
  const indices = bodies.map((ids) => indexMessage(ids[0], { "0,0,0": Object.fromEntries(ids.map((id) => [id, 1])) }));
  await labelmap.post("indices", encodeMessage("LabelIndices", { indices }));
  return labelmap;
}

export async function expectTopicToBeTheLog(broker: TestBroker, labelmap: Api): Promise<Message[]> {
  const [messages, log] = [
    await messagesOn(broker, await topicOf(labelmap)),
    await labelmap.get<Message[]>("mutations"),
  ];
  expect(messages.filter((_, index) => index % 2 === 1)).toEqual(log);
  expect(
    messages
      .filter((_, index) => index % 2 === 0)
      .map(({ Action, MutationID }) => [`${String(Action)}-complete`, MutationID]),
  ).toEqual(log.map(({ Action, MutationID }) => [Action, MutationID]));
  return log;
}
