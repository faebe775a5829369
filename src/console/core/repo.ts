// The repo that the address names, kept current by its events.
import { useEffect, useState } from "preact/hooks";
import type { InstanceInfo, RepoInfo, VersionInfo } from "../../client/answers.js";
import { RefusedError } from "../../client/transport.js";
import type { VersionClient } from "../../client/version.js";
import { useLoad, type Loaded } from "./load.js";
import type { Params } from "./route.js";
import { client, versionAt } from "./server.js";
import { holds } from "./session.js";

/** Changes that come together cause one reload. */
const GATHERING_MS = 120;
const RECONNECT_MS = 2000;

/** What every view of a repo is given. */
export interface Place {
  /** Its `MutationID` rises with every change, so it is the input by which a view follows them. */
  readonly repo: RepoInfo;
  readonly node: VersionInfo;
  /** The mutation id in the address, if the view is of the past. */
  readonly moment?: number;
  /** At that moment. */
  readonly version: VersionClient;
  readonly isWritable: boolean;
  /** The parameters that keep a link at this version and moment. */
  readonly here: Params;
}

export function instancesOf({ DataInstances }: RepoInfo, ...types: readonly string[]): InstanceInfo[] {
  return Object.values(DataInstances).filter(({ Base }) => types.includes(Base.TypeName));
}

/** The repo with the instances that it had at the place's moment. */
export async function repoAt({ repo, moment, version }: Place): Promise<RepoInfo> {
  return moment === undefined ? repo : { ...repo, DataInstances: (await version.repo.info()).DataInstances };
}

/** The newest version of master, which is where work goes on. */
export function tipOf({ DAG, Root }: RepoInfo): VersionInfo {
  const master = Object.values(DAG.Nodes).filter(({ Branch }) => Branch === "");
  return master.reduce((tip, node) => (node.VersionID > tip.VersionID ? node : tip), DAG.Nodes[Root]);
}

/** Calls `note` when the stream opens, and at each change. An EventSource could not send the token. */
async function watch(root: string, note: () => void, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    try {
      let isOpen = false;
      for await (const chunk of client.connection.stream("GET", ["repo", root, "events"], { signal })) {
        if (!isOpen || /[^:\n]/.test(new TextDecoder().decode(chunk))) note();
        isOpen = true;
      }
    } catch (error) {
      if (error instanceof RefusedError && error.status < 429) return;
    }
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }
}

/** Rises when the repo has changed. A browser has six connections to a server, so a hidden tab gives up its own. */
function useChanges(root: string | undefined): number {
  const [changes, setChanges] = useState(0);
  useEffect(() => {
    if (!root || !holds("read", root)) return undefined;
    let [events, gathering]: [AbortController?, ReturnType<typeof setTimeout>?] = [];
    const note = (): void => {
      gathering ??= setTimeout(() => {
        gathering = undefined;
        setChanges((count) => count + 1);
      }, GATHERING_MS);
    };
    const follow = (): void => {
      events?.abort();
      if (document.hidden) return;
      events = new AbortController();
      void watch(root, note, events.signal);
    };
    follow();
    document.addEventListener("visibilitychange", follow);
    return () => {
      document.removeEventListener("visibilitychange", follow);
      clearTimeout(gathering);
      events?.abort();
    };
  }, [root]);
  return changes;
}

export function usePlace({ uuid = "", at }: Params): Loaded<Place> {
  const [root, setRoot] = useState<string>();
  const changes = useChanges(root);
  const { value, ...rest } = useLoad(async () => {
    const version = /^[\da-f]{32}$/.test(uuid) ? versionAt(uuid) : await client.version(uuid.split("@")[0]);
    const repo = await version.repo.info();
    setRoot(repo.Root);
    return { named: uuid, repo, node: repo.DAG.Nodes[version.uuid] };
  }, [uuid, changes]);
  // Within one repo, another version needs no wait.
  const node =
    value &&
    (value.named === uuid ? value.node : Object.values(value.repo.DAG.Nodes).find(({ UUID }) => UUID === uuid));
  if (!value || !node) return rest;
  const moment = /^\d{1,15}$/.test(at ?? "") ? Number(at) : undefined;
  const version = versionAt(moment === undefined ? node.UUID : `${node.UUID}@${moment}`);
  const here = { uuid: node.UUID, at: moment?.toString() };
  const isWritable = !node.Locked && moment === undefined && holds("write", value.repo.Root);
  return { ...rest, value: { repo: value.repo, node, moment, version, isWritable, here } };
}
