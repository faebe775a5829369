// Bringing the versions over, parents first. Each stays open on the target until all its instances are there.
import { RefusedError } from "../../client/transport.js";
import type { Run } from "./comparison.js";
import { mergedBy, type SourceVersion } from "./dag.js";
import { regionVersionOf, syncInstance, type SourceInstance } from "./instances.js";
import { Side, SkippedError } from "./peer.js";
import { archiveRecords, Records } from "./records.js";
import { Step, type Place, type Progress } from "./step.js";

/** The notes of the versions that the target has, by UUID and then by data UUID. */
export type Ledger = Map<string, Record<string, Progress | undefined>>;

export interface Plan {
  readonly versions: readonly SourceVersion[];
  readonly instances: readonly SourceInstance[];
  readonly ledger: Ledger;
  /** The tags under which the source does not answer for this repo. They hold what their parents do. */
  readonly shadowed?: ReadonlySet<string>;
  /** The number of this comparison of everything, if it is one. */
  readonly fullPass?: number;
}

export function instancesIn({ instances, shadowed }: Plan, version: SourceVersion): SourceInstance[] {
  if (shadowed?.has(version.uuid)) return [];
  return instances.filter(
    ({ info, copier }) => info.Base.Versioned || copier.inEveryVersion || version.parents.length === 0,
  );
}

export class Copy {
  /** What made it necessary to take these back may have been posted to them too, so they are compared in full. */
  private readonly retracted = new Set<string>();
  private unsynced: readonly SourceInstance[];

  constructor(
    private readonly run: Run,
    private readonly plan: Plan,
  ) {
    this.unsynced = plan.instances;
  }

  async all(): Promise<void> {
    const { run, plan } = this;
    for (const [done, version] of plan.versions.entries()) {
      run.reporter.progress("versions copied", done, plan.versions.length);
      if (!plan.ledger.has(version.uuid) && !(await this.create(version))) continue;
      // A labelsz needs its region before its sync.
      const [instances, isRegion] = [
        instancesIn(plan, version),
        ({ info }: SourceInstance): boolean => info.Base.TypeName === "roi",
      ];
      for (const instance of instances.filter(isRegion)) await this.copyInstance(version, instance);
      await this.syncAt(version);
      for (const instance of instances.filter((other) => !isRegion(other))) await this.copyInstance(version, instance);
      await this.put(version);
    }
    for (const instance of this.unsynced) await syncInstance(run, instance);
    run.reporter.progress("versions copied", plan.versions.length, plan.versions.length);
  }

  private put(version: SourceVersion): Promise<undefined> {
    return this.run.target.write(["import", this.run.root, "version"], version);
  }

  /** False if the target refuses it, as it does a tag that another repo has, and then the tag's descendants. */
  private async create(version: SourceVersion): Promise<boolean> {
    const { report } = this.run;
    try {
      await this.put({ ...version, committed: false });
    } catch (error) {
      if (!(error instanceof SkippedError)) throw error;
      report.differences.push({ version: version.uuid, what: `not copied: ${error.message}` });
      return false;
    }
    this.plan.ledger.set(version.uuid, {});
    report.count("versions", 1);
    return true;
  }

  private async syncAt({ uuid }: SourceVersion): Promise<void> {
    const waiting: SourceInstance[] = [];
    for (const instance of this.unsynced)
      if (uuid.startsWith(regionVersionOf(instance) ?? "")) await syncInstance(this.run, instance);
      else waiting.push(instance);
    this.unsynced = waiting;
  }

  private async copyInstance(version: SourceVersion, instance: SourceInstance): Promise<void> {
    const { run, plan } = this;
    const { name, info } = instance;
    const place = this.placeOf(version, instance);
    const notes = plan.ledger.get(version.uuid) ?? {};
    if (place.full || !notes[info.Base.DataUUID]?.sealed) {
      const step = new Step(
        run,
        info,
        new Side(run.source, version.uuid, name),
        new Side(run.target, version.uuid, name),
        place,
      );
      try {
        await this.take(step, instance);
      } catch (error) {
        // The target refuses to change labels under versions that have built on them.
        if (!(error instanceof RefusedError && error.status === 409) || place.isTipHere) throw error;
        await this.retractAfter(version);
        return await this.copyInstance(version, instance);
      } finally {
        notes[info.Base.DataUUID] = step.progress;
        await step.listings.discard();
      }
    }
    const { count = 0, first = [] } = notes[info.Base.DataUUID]?.skipped ?? {};
    for (const what of [...first, ...(count > first.length ? [`${count - first.length} more`] : [])])
      run.report.differences.push({ instance: name, version: version.uuid, what: `not copied: ${what}` });
  }

  private async take(step: Step, { copier }: SourceInstance): Promise<void> {
    const { place } = step;
    if (place.full && !step.progress.walk) step.note({ skipped: undefined });
    // The records are read first. An edit that comes during the copy is then among those of the next run.
    const records = (step.records = await Records.of(step, step.source));
    await step.attempt("its data", () => copier.copy(step));
    if (records) await step.attempt("the mutation records", () => archiveRecords(step, records));
    await step.save({
      finished: true,
      sealed: place.committed,
      fullPass: this.plan.fullPass ?? step.progress.fullPass,
    });
  }

  private async retractAfter({ uuid }: SourceVersion): Promise<void> {
    const descendants = await this.run.target.write<string[]>(["import", uuid, "retract"]);
    this.run.reporter.warn(
      `version ${uuid} has to be corrected, so its ${descendants.length} descendants are imported again`,
    );
    for (const { uuid: later, parents } of this.plan.versions)
      if (parents.some((parent) => parent === uuid || !this.plan.ledger.has(parent)) && this.plan.ledger.delete(later))
        this.retracted.add(later);
  }

  private placeOf(version: SourceVersion, { info: { Base }, copier }: SourceInstance): Place {
    const { versions, instances, ledger, fullPass } = this.plan;
    const progressIn = (uuid: string, name = Base.Name): Progress =>
      ledger.get(uuid)?.[instances.find((other) => other.name === name)?.info.Base.DataUUID ?? ""] ?? {};
    const children = versions.filter(({ parents }) => parents.includes(version.uuid));
    const versioned = Base.Versioned || copier.inEveryVersion === true;
    return {
      committed: versioned && version.committed,
      isTip: children.length === 0,
      isTipHere: !versioned || !children.some(({ uuid }) => ledger.has(uuid)),
      parents: version.parents,
      merged: mergedBy(version, versions),
      full:
        this.retracted.has(version.uuid) || (fullPass !== undefined && progressIn(version.uuid).fullPass !== fullPass),
      progressIn,
    };
  }
}
