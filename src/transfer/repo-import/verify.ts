// The comparison of a sample of every version that ends an import.
import type { RepoInfo } from "../../client/answers.js";
import { Check, type Run } from "./comparison.js";
import { instancesIn, type Plan } from "./copy.js";
import { differingFields, versionsIn } from "./dag.js";
import { checkDefinition } from "./instances.js";
import { Side } from "./peer.js";
import { checkRecords } from "./records.js";

export async function verify(run: Run, plan: Plan): Promise<void> {
  const { reporter, report } = run;
  const held = new Map(
    versionsIn(await run.target.json<RepoInfo>(["repo", run.root, "info"])).map((own) => [own.uuid, own]),
  );
  for (const [done, version] of plan.versions.entries()) {
    const { uuid } = version;
    reporter.progress("versions checked", done, plan.versions.length);
    const own = held.get(uuid);
    if (!own) continue;
    for (const field of differingFields(version, own))
      report.differences.push({ version: uuid, what: `the version itself: ${field}` });
    for (const { name, info, copier } of instancesIn(plan, version)) {
      const check = new Check(run, info, new Side(run.source, uuid, name), new Side(run.target, uuid, name));
      try {
        if (uuid === run.root) await check.attempt("its settings", () => checkDefinition(check));
        await check.attempt("its data", () => copier.check(check));
        await check.attempt("the mutation records", () => checkRecords(check));
      } finally {
        await check.listings.discard();
      }
      for (const what of check.differences) report.differences.push({ instance: name, version: uuid, what });
    }
  }
  reporter.progress("versions checked", plan.versions.length, plan.versions.length);
}
