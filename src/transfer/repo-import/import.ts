// Copying a repo from a running DVID. See docs/migrating.md.
import type { RepoInfo } from "../../client/answers.js";
import type { Client } from "../../client/client.js";
import { NoServerError, RefusedError } from "../../client/transport.js";
import { InvalidInputError, quote } from "../../errors.js";
import { withScratch } from "../../files/scratch.js";
import { unfinished, type Reporter } from "../reporter.js";
import type { Info, Run } from "./comparison.js";
import { Copy, instancesIn, type Ledger, type Plan } from "./copy.js";
import { reachableIn, shadowedTags, versionsIn } from "./dag.js";
import { defineInstance, servedAmong, type SourceInstance } from "./instances.js";
import { Server, unlessRefused } from "./peer.js";
import { Report } from "./report.js";
import type { Progress } from "./step.js";
import { verify } from "./verify.js";

export interface RepoImport {
  readonly source: Client;
  readonly target: Client;
  /** Names any version of the repo. */
  readonly uuid: string;
  readonly full?: boolean;
  readonly dryRun?: boolean;
  /** How many batches are under way at once. */
  readonly width?: number;
}

export interface Imported {
  readonly root: string;
  readonly versions: number;
  readonly instances: readonly string[];
  /** The versions that had something to be copied or compared when the run began. */
  readonly pending: readonly string[];
  readonly report: Report;
}

interface Standing {
  readonly imported: boolean;
  readonly edited: readonly string[];
  readonly progress: Record<string, Progress>;
}

const DEFAULT_WIDTH = 4;
/** Where DVID's ids begin. An old one does not say how far they have got. */
const FIRST_SOURCE_ID = 1_000_000_000;

export async function importRepo(options: RepoImport, reporter: Reporter): Promise<Imported> {
  const { full = false, dryRun = false, width = DEFAULT_WIDTH } = options;
  if (!(await options.target.info())["Labelvault Version"])
    throw new InvalidInputError("the server to import into is not a labelvault; name it with --server or DVID_SERVER");
  const { fromDvid, repo } = await readSource(options);
  const [source, target] = [
    new Server(options.source.connection, "source"),
    new Server(options.target.connection, "target"),
  ];
  return withScratch(async (scratch) => {
    const run: Run = { source, target, fromDvid, root: repo.Root, width, scratch, reporter, report: new Report() };
    const [versions, served] = [
      reachableIn(repo, run.report),
      servedAmong(run, Object.values(repo.DataInstances) as Info[]),
    ];
    let plan: Plan = { versions, instances: served, ledger: await readLedger(run, { versions, instances: served }) };
    const pending = versions.filter((version) =>
      instancesIn(plan, version).some(
        ({ info }) => full || !plan.ledger.get(version.uuid)?.[info.Base.DataUUID]?.sealed,
      ),
    );
    if (!dryRun) {
      const { fullPass } = await announce(run, repo, full || undefined);
      try {
        const instances: SourceInstance[] = [];
        for (const instance of served) if (await defineInstance(run, instance)) instances.push(instance);
        plan = {
          ...plan,
          instances,
          shadowed: await shadowedTags(run, versions),
          fullPass: full ? fullPass : undefined,
        };
        await new Copy(run, plan).all();
        // The source may have gone on meanwhile, and records up to then are in the archive.
        await announce(run, await source.json<RepoInfo>(["repo", run.root, "info"]), full ? false : undefined);
        await verify(run, plan);
      } catch (error) {
        throw unfinished(error, "What has been copied is kept, and the same command goes on from there");
      }
    }
    const instances = plan.instances.map(({ name }) => name);
    return {
      root: run.root,
      versions: versions.length,
      instances,
      pending: pending.map(({ uuid }) => uuid),
      report: run.report,
    };
  });
}

/** It is not retried, so that a mistake in the command shows at once. */
async function readSource({ source, uuid }: RepoImport): Promise<{ fromDvid: boolean; repo: RepoInfo }> {
  try {
    const fromDvid = !(await source.info())["Labelvault Version"];
    return { fromDvid, repo: await source.connection.json<RepoInfo>("GET", ["repo", uuid, "info"]) };
  } catch (cause) {
    if (!(cause instanceof RefusedError || cause instanceof NoServerError)) throw cause;
    throw new InvalidInputError(`cannot read repo ${quote(uuid)} from the source: ${cause.message}`, { cause });
  }
}

function announce({ target }: Run, repo: RepoInfo, inFullPass: boolean | undefined): Promise<{ fullPass: number }> {
  const { Root: root, Alias: alias, Description: description, Created: created } = repo;
  const { Log, MutationID: mutationId = FIRST_SOURCE_ID } = repo as Partial<RepoInfo>;
  return target.write(["import"], { root, alias, description, log: Log ?? [], created, mutationId, inFullPass });
}

/** Reads what earlier runs have done. It refuses to go on if that would overwrite or displace work done on the target. */
async function readLedger(
  { target, root, report }: Run,
  { versions, instances }: Omit<Plan, "ledger">,
): Promise<Ledger> {
  const ledger: Ledger = new Map();
  const repo = await unlessRefused(target.json<RepoInfo>(["repo", root, "info"]));
  if (repo?.Root !== root) return ledger;
  const [wanted, held] = [new Set(versions.map(({ uuid }) => uuid)), versionsIn(repo)];
  const growing = versions.filter(({ uuid }) => !(uuid in repo.DAG.Nodes)).map(({ branch }) => branch);
  for (const { uuid, branch } of held) {
    const { imported, edited, progress } = await target.json<Standing>(["import", uuid]);
    // The target itself refuses a repo of its own.
    if (!imported && uuid === root) return ledger;
    const overwritten = instances.find(({ info }) => imported && edited.includes(info.Base.DataUUID));
    if (overwritten)
      throw new InvalidInputError(
        `${quote(overwritten.name)} has been edited on this server in version ${uuid}, and an import would overwrite that. ` +
          "To give those edits up, delete the instance here, and it will be imported anew",
      );
    if (!imported && growing.includes(branch))
      throw new InvalidInputError(
        `both servers have continued branch ${quote(branch || "master")}, this one with version ${uuid}`,
      );
    if (imported && wanted.has(uuid)) ledger.set(uuid, progress);
    else if (imported)
      report.notes.push({ version: uuid, what: "the source no longer has it. hide-branch hides it here" });
  }
  const dataUuids = new Set(instances.map(({ info }) => info.Base.DataUUID));
  for (const { Base } of Object.values(repo.DataInstances).filter(({ Base }) => !dataUuids.has(Base.DataUUID)))
    if (instances.some(({ name }) => name === Base.Name))
      report.differences.push({
        instance: Base.Name,
        what: "the source has another instance of this name; rename or delete the one here",
      });
    else report.notes.push({ instance: Base.Name, what: "the source does not have it, or no longer. It is kept" });
  return ledger;
}
