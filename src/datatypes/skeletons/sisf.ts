// Where the traces of SISF datasets are kept: one repo, with an instance for each dataset, at the tip of master.
import { Turns } from "../../concurrency.js";
import { ConflictError, quote } from "../../errors.js";
import type { Catalog } from "../../versions/catalog.js";
import { InstanceVersion } from "../../versions/instance-version.js";
import { createInstance } from "../../versions/repo-edits.js";
import type { Caller, NamedVersion } from "../../versions/repo.js";
import { Options } from "../options.js";
import type { Skeletons } from "./settings.js";
import { skeletons } from "./type.js";

/** Part of the stored format. It is the same on every server, so that scripts can name it. */
export const TRACES_ROOT = "515f0000000000000000000000000000";
const REPO = { root: TRACES_ROOT, alias: "sisf", description: "The traces of the datasets under /sisf/" };
/** The CDN takes every trace to be in these. */
const UNITS = { VoxelSize: "1", VoxelUnits: "micrometers" };

export class Traces {
  private readonly making = new Turns();

  constructor(private readonly catalog: Catalog) {}

  /** Undefined until the dataset has had a trace. */
  find(dataset: string, caller: Caller): Skeletons | undefined {
    const named = this.tip();
    const instance = named?.snapshot.state.instances.find(({ name }) => name === dataset);
    if (!named || !instance) return undefined;
    if (instance.typeName === skeletons.name) return new InstanceVersion(named, instance, caller) as Skeletons;
    throw new ConflictError(`${quote(dataset)} in repo ${TRACES_ROOT} is a ${instance.typeName}; rename it`);
  }

  findOrMake(dataset: string, caller: Caller): Promise<Skeletons> {
    const spec = { name: dataset, typeName: skeletons.name, versioned: true, tags: {} };
    return this.making.take(async () => {
      for (;;) {
        const [named, found] = [this.tip(), this.find(dataset, caller)];
        if (found) return found;
        const settings = skeletons.parseSettings(Options.fromJson(UNITS));
        try {
          await (named ? createInstance(named, caller, { ...spec, settings }) : this.catalog.createRepo(REPO, caller));
        } catch (error) {
          // Another server may have made it first.
          await this.catalog.refresh();
          if (!(named ? this.find(dataset, caller) : this.tip())) throw error;
        }
      }
    });
  }

  private tip(): NamedVersion | undefined {
    const exists = this.catalog.repos.some(({ registration }) => registration.root === TRACES_ROOT);
    return exists ? this.catalog.find(`${TRACES_ROOT}:master`) : undefined;
  }
}
