import type { RouterContext } from "@koa/router";
import Koa from "koa";
import { InvalidInputError, NotFoundError, quote, UnavailableError } from "../errors.js";
import type { Instance } from "../versions/repo-state.js";
import { checkHost, loggedPath, requireAdmin, takeLink } from "./access.js";
import { reportActivity } from "./monitoring/activity.js";
import { Pass } from "./auth/pass.js";
import { clientAddressOf } from "./block-list.js";
import { Call } from "./call.js";
import { refuseForeignPage, setCorsHeaders } from "./cors.js";
import { sendFailure } from "./failures.js";
import { catchUpFor, unlessSwept } from "./freshness.js";
import { sendLive } from "./live.js";
import { EXPOSED_HEADERS } from "./negotiation.js";
import { send } from "./reply.js";
import { logRequest, nameRequest } from "./monitoring/request-log.js";
import { changesData, roleFor, type Endpoint } from "./route.js";
import { RouteTable } from "./route-table.js";
import type { RouteName } from "./monitoring/route-timings.js";
import { GENERAL_APIS, TYPE_APIS } from "./routes/all.js";
import { LAYER_APIS } from "./routes/precomputed/all.js";
import { LIVE_MESH_ROUTE, liveMeshFor } from "./routes/labelmap/mesh-stand-ins.js";
import type { Services } from "./services.js";

interface State {
  call: Call;
  route?: RouteName;
}

type Dispatch = (context: RouterContext<State>) => Promise<unknown>;

export function createApp(services: Services): Koa<State> {
  const app = new Koa<State>();
  // Koa's own handler only hears of connections that clients have broken.
  app.silent = true;
  const { activity, log, timings } = services;
  const dispatch = dispatcher();
  app.use(async (context) => {
    const began = performance.now();
    const answered = answer(context as RouterContext<State>, dispatch, services);
    activity.requests.add(answered);
    try {
      await answered;
    } finally {
      activity.requests.delete(answered);
      (context.state as Partial<State>).call?.ticket.end();
    }
    const ms = performance.now() - began;
    timings.record(context.state.route, context.res.statusCode, ms / 1000);
    if (log.isLevelEnabled("debug")) logRequest(log, context.res, ms, (context.state as Partial<State>).call?.caller);
  });
  return app;
}

async function answer(context: RouterContext<State>, dispatch: Dispatch, services: Services): Promise<void> {
  const { req: request, res: response } = context;
  context.respond = false;
  const { authority, publisher } = services;
  const link = takeLink(request);
  nameRequest(response);
  // With [auth], nobody is taken at their word.
  const userOf = authority && ((): string => (context.state as Partial<State>).call?.caller.user ?? "");
  if (publisher) reportActivity(request, response, publisher.activity, userOf);
  if (/^\/sisf(\/|$)/.test(context.path)) services.sisf?.traffic.countHit(clientAddressOf(request));
  setCorsHeaders(request, response, services);
  // Values that users have stored are sent back as they are, and must never run as a page.
  response.setHeader("X-Content-Type-Options", "nosniff");
  try {
    checkHost(request, services.settings);
    if (context.method === "OPTIONS") return await send(response, {});
    refuseBadEscapes(context.path);
    // A route may say more of an answer. No refusal is kept, nor can one be shared.
    if (authority) response.setHeader("Cache-Control", "no-store");
    const { method, path } = context;
    const pass =
      authority &&
      (await Pass.of({ authorization: context.get("Authorization"), link, method, path }, authority, services));
    const call = (context.state.call = new Call(context, services, pass));
    services.blockList.check(call.caller.user, request);
    if (services.catalog.stores.main.shared) await catchUpFor(call);
    if (pass) await pass.confirm();
    await dispatch(context);
  } catch (error) {
    await sendFailure(response, error, services.log);
  }
}

function refuseBadEscapes(path: string): void {
  try {
    if (path.includes("%")) decodeURIComponent(path);
  } catch (cause) {
    throw new InvalidInputError(`the path ${quote(loggedPath(path))} has a % that is not part of an escape of UTF-8`, {
      cause,
    });
  }
}

/** A path that goes on after an instance's name is looked up among the routes of that instance's type. */
function dispatcher(): Dispatch {
  const general = new RouteTable(GENERAL_APIS, serve);
  const byType = new Map(TYPE_APIS.map((api) => [api.name, new RouteTable([api], serve)]));
  const dispatchLayer = layerDispatcher();
  return async (context) => {
    const { method, path, state } = context;
    if (path.startsWith("/precomputed/")) return dispatchLayer(context);
    const parts = /^\/api\/node\/([^/]+)\/([^/]+)\/(.+)$/.exec(path);
    if (!parts)
      return general.dispatch(context, () => {
        throw new NotFoundError(`there is no route ${method} ${quote(loggedPath(path))}; GET /api/help lists them`);
      });
    context.params = { uuid: decodeURIComponent(parts[1]), name: decodeURIComponent(parts[2]) };
    await state.call.resolve();
    const standIn = method === "GET" && path.endsWith(".ngmesh") && (await liveMeshFor(state.call, parts[3]));
    if (standIn) return serve(standIn, context, LIVE_MESH_ROUTE);
    const { name, typeName } = state.call.at().instance;
    return byType.get(typeName)?.dispatch(context, () => {
      const route = `${method} ${quote(decodeURIComponent(parts[3]))}`;
      throw new InvalidInputError(`${typeName} ${quote(name)} has no route ${route}; GET its help for a list`);
    });
  };
}

/** A precomputed source is read as a folder of files, so whatever is not there is a 404. */
function layerDispatcher(): Dispatch {
  const byType = new Map(LAYER_APIS.flatMap((api) => api.types.map((type) => [type, new RouteTable([api], serve)])));
  return async (context) => {
    const [uuid, name = "", ...file] = context.path.split("/").slice(2).map(decodeURIComponent);
    context.res.setHeader("Access-Control-Expose-Headers", EXPOSED_HEADERS).setHeader("Cache-Control", "no-store");
    context.params = { uuid, name };
    if (!uuid || !name) throw new NotFoundError("a precomputed source is at /precomputed/<version>/<instance>/");
    const { typeName } = await instanceOfLayer(context.state.call);
    const routes = byType.get(typeName);
    if (!routes) throw new NotFoundError(`${typeName} ${quote(name)} is not of a type that has a precomputed source`);
    try {
      await routes.dispatch(context, () => {
        throw new NotFoundError(`the precomputed source of ${quote(name)} has no file ${quote(file.join("/"))}`);
      });
    } catch (error) {
      // Neuroglancer shows the status line of a refusal, and not its body.
      if (error instanceof InvalidInputError)
        context.res.statusMessage = error.message.slice(0, 500).replaceAll(/[^ -~]/g, "?");
      throw error;
    }
  };
}

async function instanceOfLayer(call: Call): Promise<Instance> {
  try {
    await call.resolve();
    return call.at().instance;
  } catch (error) {
    throw error instanceof InvalidInputError ? new NotFoundError(error.message, { cause: error }) : error;
  }
}

async function serve(endpoint: Endpoint, context: RouterContext<State>, route: RouteName): Promise<void> {
  context.state.route = route;
  const [{ call }, response] = [context.state, context.res];
  const { activity, settings, workers } = call.services;
  const [{ pass }, role] = [call, call.caller.importing ? "admin" : roleFor(endpoint)] as const;
  if (pass) pass.admit(endpoint, route, role);
  else if (role === "admin") requireAdmin(settings, call.query);
  if (role !== "read") refuseForeignPage(context.req, settings, changesData(endpoint));
  if (settings.mode === "readonly" && changesData(endpoint)) throw new InvalidInputError("this server is read-only");
  if (context.method === "HEAD" && changesData(endpoint))
    throw new InvalidInputError("this route changes data, which HEAD never does");
  const named = await call.resolve();
  if (named) pass?.admitTo(named, route, role);
  if (call.caller.importing && named && !named.snapshot.state.properties.origin)
    throw new InvalidInputError("importing=true is only for a repo that has been imported");
  if (named?.past && changesData(endpoint))
    throw new InvalidInputError("the past cannot be changed; name the version without @");
  const throttled = call.query.flag("throttle") ? 1 : 0;
  if (throttled && activity.throttled >= workers.threads)
    throw new UnavailableError(`the server is already working on ${activity.throttled} throttled requests; try again`);
  activity.throttled += throttled;
  try {
    const made = (await endpoint.handle(call, call)) ?? {};
    const reply = pass?.guard(made) ?? made;
    const mayBeSwept = named && call.services.catalog.stores.main.shared && !changesData(endpoint);
    if (reply.live) sendLive(response, reply, reply.live, call.services);
    else await send(response, mayBeSwept ? await unlessSwept(call, reply) : reply);
  } finally {
    activity.throttled -= throttled;
  }
}
