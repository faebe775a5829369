import Router, { type RouterContext, type RouterMiddleware } from "@koa/router";
import Koa from "koa";
import { InvalidInputError, NotFoundError, quote, UnavailableError } from "../errors.js";
import { requireAdmin } from "./access.js";
import { reportActivity } from "./activity.js";
import { Call } from "./call.js";
import { setCorsHeaders } from "./cors.js";
import { sendFailure } from "./failures.js";
import { sendLive } from "./live.js";
import { send } from "./reply.js";
import { changesData, INSTANCE_PREFIX, type Api, type Endpoint } from "./route.js";
import { GENERAL_APIS, TYPE_APIS } from "./routes/all.js";
import type { Services } from "./services.js";

interface State {
  call: Call;
}

export function createApp(services: Services): Koa<State> {
  const app = new Koa<State>();
  // Koa's own handler only hears of connections that clients have broken.
  app.silent = true;
  app.use(async (context, next) => {
    const { activity, log } = services;
    const began = performance.now();
    const answered = answer(context as RouterContext<State>, next, services);
    activity.requests.add(answered);
    await answered.finally(() => activity.requests.delete(answered));
    log.debug(
      { status: context.res.statusCode, ms: Math.round(performance.now() - began) },
      "%s %s",
      context.method,
      context.path,
    );
  });
  app.use(routerOf(GENERAL_APIS).all(`${INSTANCE_PREFIX}/*rest`, byDataType()).routes());
  app.use(({ method, path }) => {
    throw new NotFoundError(`there is no route ${method} ${quote(path)}; GET /api/help lists them`);
  });
  return app;
}

async function answer(context: RouterContext<State>, next: Koa.Next, services: Services): Promise<void> {
  const { req: request, res: response } = context;
  context.respond = false;
  if (services.publisher) reportActivity(request, response, services.publisher.activity);
  setCorsHeaders(request, response, services.settings);
  // Values that users have stored are sent back as they are, and must never run as a page.
  response.setHeader("X-Content-Type-Options", "nosniff");
  try {
    if (context.method === "OPTIONS") return await send(response, {});
    refuseBadEscapes(context.path);
    const call = (context.state.call = new Call(context, services));
    services.blockList.check(call.caller.user, request);
    await next();
  } catch (error) {
    await sendFailure(response, error, services.log);
  }
}

function refuseBadEscapes(path: string): void {
  try {
    decodeURIComponent(path);
  } catch (cause) {
    throw new InvalidInputError(`the path ${quote(path)} has a % that is not part of an escape of UTF-8`, { cause });
  }
}

function routerOf(apis: readonly Api[]): Router<State> {
  const router = new Router<State>({ sensitive: true });
  for (const { prefix, endpoints } of apis)
    // A GET route also takes HEAD, so a HEAD route of its own has to come first.
    for (const endpoint of endpoints.toSorted((a, b) => Number(b.method === "HEAD") - Number(a.method === "HEAD")))
      router.register(prefix + endpoint.path, [endpoint.method], (context: RouterContext<State>) =>
        serve(endpoint, context),
      );
  return router;
}

function byDataType(): RouterMiddleware<State> {
  const routes = new Map(TYPE_APIS.map((api) => [api.name, routerOf([api]).routes()]));
  return async (context) => {
    await context.state.call.resolve();
    const { name, typeName } = context.state.call.at().instance;
    const route = `${context.method} ${quote(context.params.rest)}`;
    await routes.get(typeName)?.(context, () => {
      throw new InvalidInputError(`${typeName} ${quote(name)} has no route ${route}; GET its help for a list`);
    });
  };
}

async function serve(endpoint: Endpoint, { state: { call }, res: response }: RouterContext<State>): Promise<void> {
  const { activity, settings, workers } = call.services;
  if (endpoint.admin) requireAdmin(settings, call.query);
  if (settings.mode === "readonly" && changesData(endpoint)) throw new InvalidInputError("this server is read-only");
  if ((await call.resolve())?.past && changesData(endpoint))
    throw new InvalidInputError("the past cannot be changed; name the version without @");
  const throttled = call.query.flag("throttle") ? 1 : 0;
  if (throttled && activity.throttled >= workers.threads)
    throw new UnavailableError(`the server is already working on ${activity.throttled} throttled requests; try again`);
  activity.throttled += throttled;
  try {
    const reply = (await endpoint.handle(call, call)) ?? {};
    if (reply.live) sendLive(response, reply, reply.live, call.services);
    else await send(response, reply);
  } finally {
    activity.throttled -= throttled;
  }
}
