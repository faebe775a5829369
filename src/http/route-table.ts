import Router, { type RouterContext, type RouterMiddleware } from "@koa/router";
import { groupBy } from "../collections.js";
import { templatesOf } from "./description/openapi.js";
import type { Api, Endpoint } from "./route.js";
import type { RouteName } from "./monitoring/route-timings.js";

/** The word that names a route: the first after the version or the instance. It is empty for those of the server and of repos. */
function keywordOf(path: string): string {
  return /^\/api\/node\/[^/]+(?:\/[^/]+(?=\/.))?\/([\w-]*)/.exec(path)?.[1] ?? "";
}

/** A router tries each of its routes in turn, so routes get one for each keyword, which is made when it is first needed. */
export class RouteTable<State> {
  private readonly routes: Map<string, { api: string; path: string; endpoint: Endpoint }[]>;
  private readonly routers = new Map<string, RouterMiddleware<State>>();

  constructor(
    apis: readonly Api[],
    private readonly serve: (endpoint: Endpoint, context: RouterContext<State>, name: RouteName) => Promise<void>,
  ) {
    const all = apis.flatMap(({ name, prefix, endpoints }) =>
      endpoints.map((endpoint) => ({ api: name, path: prefix + endpoint.path, endpoint })),
    );
    // A GET route also takes HEAD, so a HEAD route of its own has to come first.
    all.sort((a, b) => Number(b.endpoint.method === "HEAD") - Number(a.endpoint.method === "HEAD"));
    this.routes = groupBy(all, ({ path }) => keywordOf(path));
  }

  dispatch(context: RouterContext<State>, refuse: () => never): unknown {
    const keyword = keywordOf(context.path);
    return (this.routers.get(keyword) ?? this.makeRouter(keyword) ?? refuse())(context, refuse);
  }

  private makeRouter(keyword: string): RouterMiddleware<State> | undefined {
    const routes = this.routes.get(keyword);
    if (!routes) return undefined;
    const router = new Router<State>({ sensitive: true });
    for (const { api, path, endpoint } of routes) {
      const name = { api, method: endpoint.method, path: templatesOf(path).at(-1)! };
      router.register(path, [endpoint.method], (context: RouterContext<State>) => this.serve(endpoint, context, name));
    }
    return this.routers.set(keyword, router.routes()).get(keyword);
  }
}
