// What the live layer has worked out, kept in the server's one cache.
import type { InstanceVersion } from "../versions/instance-version.js";
import { instancePrefix, Space } from "../versions/keys.js";
import type { RowCache } from "../versions/log/rows.js";

/** Roughly what a name and an entry take beside the value. */
const OVERHEAD = 600;
/** Past this, working things out afresh is quicker than following the log. */
const MOST_KEYS_FOLLOWED = 500_000;

/** Mutations between which some instances stayed the same. */
interface Calm {
  readonly first: number;
  readonly last: number;
}

export class Memo {
  private readonly underWay = new Map<string, Promise<{ decoded: unknown } | undefined>>();

  /** Its names begin as no key space does. */
  constructor(private readonly cache: RowCache) {}

  /**
   * A name always stands for the same value, which nobody changes. Requests that want it together share the work,
   * and if the one that does it fails or leaves, the next takes over.
   */
  async get<T>(name: string, make: () => Promise<T>, bytesOf: (value: T) => number): Promise<T> {
    const key = `memo/${name}`;
    let known = this.cache.get(key);
    while (!known && this.underWay.has(key)) known = await this.underWay.get(key);
    if (known) return known.decoded as T;
    const making = make()
      .then((decoded) => {
        this.put(name, decoded, bytesOf(decoded));
        return { decoded };
      })
      .finally(() => this.underWay.delete(key));
    this.underWay.set(
      key,
      making.catch(() => undefined),
    );
    return (await making).decoded;
  }

  /** With `put`, for a value that grows. */
  peek<T>(name: string): T | undefined {
    return this.cache.get(`memo/${name}`)?.decoded as T | undefined;
  }

  put(name: string, decoded: unknown, bytes: number): void {
    this.cache.set(`memo/${name}`, { decoded }, { size: bytes + OVERHEAD });
  }

  /** Names the rows of some instances as a request sees them. The name outlasts commits that write none of them. */
  async stateOf(instances: readonly InstanceVersion[]): Promise<string> {
    const [{ repo, snapshot }] = instances;
    const name = `${repo.id}/${instances.map(({ instance, version }) => `${instance.id}:${version.uuid}`).join()}`;
    const [key, now] = [`calm/${name}`, snapshot.mutationId];
    const known = this.cache.get(key)?.decoded as Calm | undefined;
    if (known && now <= known.last) return `${name}@${Math.min(known.first, now)}`;
    const first = known && !(await mayHaveChanged(instances, known.last)) ? known.first : now;
    this.cache.set(key, { decoded: { first, last: now } }, { size: OVERHEAD });
    return `${name}@${first}`;
  }
}

async function mayHaveChanged(instances: readonly InstanceVersion[], since: number): Promise<boolean> {
  let followed = 0;
  for await (const { keys, version } of instances[0].log.commitsAfter(since)) {
    if ((followed += keys.length) > MOST_KEYS_FOLLOWED) return true;
    for (const { view } of instances) {
      const prefix = instancePrefix(Space.Head, view.repoId, view.instanceId);
      if (view.ancestry.includes(version) && keys.some((key) => key.startsWith(prefix))) return true;
    }
  }
  return false;
}
