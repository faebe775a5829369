import * as z from "zod";
import { InvalidInputError } from "../../errors.js";
import { changesSoFar, followChanges, type Change } from "../../events/follow.js";
import { serverSentEvents } from "../../events/server-sent.js";
import { instanceNamed } from "../../versions/instance-version.js";
import { mutationAt } from "../../versions/past.js";
import type { NamedVersion } from "../../versions/repo.js";
import type { Call } from "../call.js";
import { json, mapChunks, type Reply } from "../reply.js";
import { routesOn, type Api, type Route } from "../route.js";
import { fields } from "../schemas.js";

const replayBody = fields({ instance: z.string(), topic: z.string() });

async function getEvents({ repo, snapshot }: NamedVersion, call: Call): Promise<Reply> {
  const { query } = call;
  const [since, name, user] = [
    call.header("Last-Event-ID") || query.text("since"),
    query.text("instance"),
    query.text("user"),
  ];
  const follows = query.flag("follow", true);
  const instance = name === undefined ? undefined : instanceNamed(snapshot.state, name);
  // A client that was cut off in the middle of a commit needs the rest of it, so an id is taken as it is.
  const after =
    since === undefined
      ? snapshot.mutationId
      : Math.min(await mutationAt(repo.snapshot, since), Number(since) || Infinity);
  const wanted = ({ record }: Change): boolean =>
    (!instance || record.instance === instance.id) && (user === undefined || record.user === user);
  return {
    type: "text/event-stream",
    headers: { "Cache-Control": "no-store", "X-Accel-Buffering": "no" },
    live: (signal) =>
      serverSentEvents(
        mapChunks(follows ? followChanges(repo, after, signal) : changesSoFar(repo, after), (changes) =>
          changes.filter(wanted),
        ),
      ),
  };
}

const routes: Route<NamedVersion>[] = [
  {
    method: "GET",
    path: "/events",
    summary:
      "The log of all versions, as server-sent events whose ids are mutation ids. It resumes from Last-Event-ID.",
    query: {
      since: "A mutation id or a time, after which to begin. 0 is the whole log. By default it is now.",
      instance: "Only the changes to this instance.",
      user: "Only those of this user.",
      follow: "false ends the stream once it has caught up.",
    },
    handle: getEvents,
  },
  {
    method: "POST",
    path: "/kafka-replay",
    summary: 'Fills a new Kafka topic with all the messages of an instance\'s data topic, and answers {"Messages"}.',
    body: '{"instance": NAME, "topic": TOPIC}',
    admin: true,
    async handle({ repo, snapshot }, { body, services: { publisher } }) {
      const { instance, topic } = await body.json(replayBody);
      if (!publisher) throw new InvalidInputError("this server has no [kafka] in its configuration");
      return json({ Messages: await publisher.replay(repo, instanceNamed(snapshot.state, instance), topic) });
    },
  },
];

export const eventsApi: Api = {
  name: "events",
  summary: "Following what happens in a repo.",
  prefix: "/api/repo/:uuid",
  endpoints: routesOn((call) => call.named(), routes),
};
