import type { RouterContext } from "@koa/router";
import { Options } from "../datatypes/options.js";
import { InvalidInputError, quote, UnavailableError } from "../errors.js";
import { InstanceVersion, instanceNamed } from "../versions/instance-version.js";
import type { Caller, NamedVersion } from "../versions/repo.js";
import { holdsAdminToken } from "./access.js";
import { Ticket } from "./limits/admission.js";
import type { Pass } from "./auth/pass.js";
import { wholeScope, type Scope } from "./auth/scope.js";
import { Body } from "./body.js";
import type { Services } from "./services.js";

/** One request, as routes see it. */
export class Call {
  readonly query: Options;
  readonly body: Body;
  readonly ticket: Ticket;
  readonly caller: Caller;
  readonly began = Date.now();
  private version: NamedVersion | undefined;
  private instance: InstanceVersion | undefined;
  private leaving: AbortController | undefined;

  constructor(
    private readonly context: RouterContext,
    readonly services: Services,
    /** Undefined if the server has no [auth]. */
    readonly pass: Pass | undefined,
  ) {
    const query = (this.query = new Options(new URLSearchParams(context.querystring)));
    this.ticket = new Ticket(services.admission, context.res);
    this.body = new Body(context.res, services.admission.limits, this.ticket, query.text("hash"));
    const importing = query.flag("importing") || undefined;
    const unlocks = holdsAdminToken(services.settings, query) && (!pass || pass.grant?.role === "admin");
    this.caller = {
      user: (pass ? pass.grant?.user : query.text("u")) ?? "",
      app: query.text("app") ?? "",
      importing,
      mayWriteCommitted: importing || services.settings.mode === "fullwrite" || unlocks,
    };
  }

  /** As it was sent, with its escapes. */
  get path(): string {
    return this.context.path;
  }

  get isSecure(): boolean {
    return this.context.secure;
  }

  /** Every version that a request names must be found through this. */
  get scope(): Scope {
    return this.pass?.scope ?? wholeScope(this.services.catalog, this.services.past);
  }

  /** Aborted once the client has left. */
  get signal(): AbortSignal {
    if (this.leaving) return this.leaving.signal;
    const [leaving, response] = [(this.leaving = new AbortController()), this.context.res];
    const abort = (): void => leaving.abort(new UnavailableError("the client has left"));
    if (response.destroyed) abort();
    else response.once("close", () => response.writableEnded || abort());
    return leaving.signal;
  }

  /** A part of the path. One that was left out is empty. */
  param(name: string): string {
    return this.context.params[name] ?? "";
  }

  /** Empty if it is absent. */
  header(name: string): string {
    return this.context.get(name);
  }

  /** Finds the version that the path names, if it names one. The whole request sees its repo as it is now. */
  async resolve(): Promise<NamedVersion | undefined> {
    const name = this.param("uuid");
    return (this.version ??= name ? await this.scope.find(name) : undefined);
  }

  /** A name to give to the catalog, whose refusals would otherwise tell of repos that are out of the caller's sight. */
  async nameInScope(name: string): Promise<string> {
    return this.pass?.scope && !name.includes("@") ? (await this.scope.find(name)).version.uuid : name;
  }

  named(): NamedVersion {
    if (!this.version) throw new Error("this route's path names no version");
    return this.version;
  }

  /** The method, path and options, in a spelling that two equal requests share. */
  spelling(): string {
    const options = new URLSearchParams(this.context.querystring);
    options.delete("admintoken");
    options.sort();
    return `${this.context.method} ${this.context.path}?${options.toString()}\n`;
  }

  /** The instance that the path names. Routes are chosen by its type, so each knows what its settings are. */
  at<Settings = unknown>(): InstanceVersion<Settings> {
    const named = this.named();
    this.instance ??= new InstanceVersion(named, instanceNamed(named.snapshot.state, this.param("name")), this.caller);
    return this.instance as InstanceVersion<Settings>;
  }

  /** Another version of the same repo, or a moment of one. It is no later than what the request sees. */
  async stateNamed(name: string): Promise<NamedVersion> {
    const [own, other] = [this.named(), await this.scope.find(name)];
    if (other.repo !== own.repo) throw new InvalidInputError(`version ${quote(name)} is in another repo`);
    return own.past && other.snapshot.mutationId > own.snapshot.mutationId
      ? this.scope
          .find(`${other.version.uuid}@${own.snapshot.mutationId}`)
          .then((found) => ({ ...found, past: other.past }))
      : other;
  }
}
