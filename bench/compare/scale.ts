// A large agglomeration, across a restart.
import assert from "node:assert/strict";
import { upTo } from "../../dist/collections.js";
import { hashLabel } from "../../dist/formats/labels/label.js";
import { inParallel, millisecondsOf } from "../timing.js";
import { agglomeration, scattered } from "./tables.js";
import { Target } from "./target.js";
import { jsonIn, jsonOf, type Trial } from "./trial.js";

const [BODY_SIZE, BODIES_IN_MESSAGE] = [200, 2500];

export async function scaleRows({ server, transport, millionsOfMappings, report }: Trial): Promise<void> {
  const seg = await Target.create(transport);
  const total = 1e6 * millionsOfMappings;
  /** Gives the time of the request alone. */
  const lookUp = async (count: number, salt: number): Promise<number> => {
    const picked = upTo(count).map((i) => hashLabel(i, salt) % total);
    const [list, began] = [jsonOf(picked.map(scattered)), performance.now()];
    const answer = await seg.get("mapping", list);
    const ms = performance.now() - began;
    assert.deepEqual(
      jsonIn(answer),
      picked.map((i) => 1 + Math.floor(i / BODY_SIZE)),
    );
    return ms;
  };
  const sum = (times: number[]): number => times.reduce((a, b) => a + b);

  const loads = inParallel(1, total / (BODY_SIZE * BODIES_IN_MESSAGE), (part) => {
    const message = agglomeration(1 + BODIES_IN_MESSAGE * part, BODIES_IN_MESSAGE, BODY_SIZE);
    return millisecondsOf(() => seg.post("mappings", message));
  });
  const duringLoad = await server.mostMemoryDuring(loads);
  report(`load ${millionsOfMappings} million mappings, ms`, sum(await loads));
  report("most memory during the load, MiB", duringLoad);
  await server.stop();
  report(
    "restart to the first right answer, ms",
    (await millisecondsOf(() => server.start())) + (await lookUp(100, 0)),
  );
  report("then 1,000,000 scattered lookups, ms", sum(await inParallel(1, 10, (i) => lookUp(100_000, 1 + i))));
  report("memory after the lookups, MiB", await server.memory());
}
