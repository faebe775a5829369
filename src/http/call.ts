import type { RouterContext } from "@koa/router";
import { Options } from "../datatypes/options.js";
import { InstanceVersion, instanceNamed } from "../versions/instance-version.js";
import type { Caller, NamedVersion } from "../versions/repo.js";
import { holdsAdminToken } from "./access.js";
import { Body } from "./body.js";
import type { Services } from "./services.js";

/** One request, as routes see it. */
export class Call {
  readonly query: Options;
  readonly body: Body;
  readonly caller: Caller;
  private version: NamedVersion | undefined;
  private instance: InstanceVersion | undefined;

  constructor(
    private readonly context: RouterContext,
    readonly services: Services,
  ) {
    const query = (this.query = new Options(new URLSearchParams(context.querystring)));
    this.body = new Body(context.req, context.res, query.text("hash"));
    this.caller = {
      user: query.text("u") ?? "",
      app: query.text("app") ?? "",
      mayWriteCommitted: services.settings.mode === "fullwrite" || holdsAdminToken(services.settings, query),
    };
  }

  /** A part of the path. One that was left out is empty. */
  param(name: string): string {
    return this.context.params[name] ?? "";
  }

  /** Empty if it is absent. */
  header(name: string): string {
    return this.context.get(name);
  }

  /** The version that the path names. The whole request sees its repo as it is at the first call of this. */
  named(): NamedVersion {
    return (this.version ??= this.services.catalog.find(this.param("uuid")));
  }

  /** The instance that the path names. Routes are chosen by its type, so each knows what its settings are. */
  at<Settings = unknown>(): InstanceVersion<Settings> {
    const named = this.named();
    this.instance ??= new InstanceVersion(named, instanceNamed(named.snapshot.state, this.param("name")), this.caller);
    return this.instance as InstanceVersion<Settings>;
  }

  /** Another version of the same repo. */
  versionNamed(name: string): NamedVersion["version"] {
    return this.services.catalog.findIn(this.named().repo, name).version;
  }
}
