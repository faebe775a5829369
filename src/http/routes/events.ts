import * as z from "zod";
import { InvalidInputError } from "../../errors.js";
import { countEdits, searchLog, type Span } from "../../events/browse.js";
import { changesSoFar, followChanges, type Change } from "../../events/follow.js";
import { serverSentEvents } from "../../events/server-sent.js";
import { parseUint64 } from "../../formats/labels/label.js";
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

const SPAN_OPTIONS = {
  since: "Only what came after this mutation id or time.",
  before: "Only what came before this mutation id. Give the Next of one answer to get the next.",
  instance: "Only the changes to this instance, in this version and its ancestors. By default, all in all versions.",
};

async function spanIn({ repo, snapshot }: NamedVersion, { query }: Call): Promise<Span> {
  const [since = "0", name] = [query.text("since"), query.text("instance")];
  return {
    after: /^\d{1,15}$/.test(since) ? Number(since) : await mutationAt(repo.snapshot, since),
    before: Math.min(query.integer("before", 0, Number.MAX_SAFE_INTEGER) ?? Infinity, snapshot.mutationId + 1),
    instance: name === undefined ? undefined : instanceNamed(snapshot.state, name),
  };
}

async function getHistory(named: NamedVersion, call: Call): Promise<Reply> {
  const [span, { query }] = [await spanIn(named, call), call];
  const body = query.text("body");
  if (body !== undefined && !["labelmap", "labelarray"].includes(span.instance?.typeName ?? ""))
    throw new InvalidInputError("?body needs ?instance to name a labelmap or a labelarray");
  return json(
    await searchLog(named, {
      ...span,
      oldestFirst: query.choice("order", ["newest", "oldest"]) === "oldest",
      limit: query.integer("limit", 1, 1000) ?? 100,
      user: query.text("user"),
      body: body === undefined ? undefined : parseUint64(body, "body"),
    }),
  );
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
    method: "GET",
    path: "/history",
    summary:
      'A page of the log, newest first, as {"Events", "Next"}. It looks at up to 20,000 records, so a short page may have a ' +
      "Next too. Events are abridged: nested objects are left out, and a list is cut to 20 items, with its length in Lengths.",
    query: {
      ...SPAN_OPTIONS,
      user: "Only those of this user.",
      body: "Only the edits of this body of the instance, with those that were imported.",
      limit: "The most to give, up to 1,000. By default 100.",
      order: "oldest gives the oldest first. Next is then the next page's since.",
    },
    handle: getHistory,
  },
  {
    method: "GET",
    path: "/edit-counts",
    summary:
      'The edits of labels among the newest 20,000 records, by UTC day and user, as {"Counts": [{"Day", "User", "Edits"}], "Next"}.',
    query: SPAN_OPTIONS,
    handle: async (named, call) => json(await countEdits(named, await spanIn(named, call))),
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
