// The three schemas, which are values of keyvalue under their own names.
import { asPlainUtf8 } from "../../formats/json.js";
import { LIMITS, refuseAbove } from "../../limits.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { writeValues } from "../keyvalue/values.js";
import { ACTIONS } from "./actions.js";
import { validatorFor } from "./validation.js";

/** The one that updates are checked against. */
export const JSON_SCHEMA = "json_schema";
/** NeuTu's forms, which the server only keeps. They also pass for keys, from the time when such tables were keyvalues. */
export const CLIENT_SCHEMAS: readonly string[] = ["schema", "schema_batch"];

export async function writeSchema(at: InstanceVersion, key: string, bytes: Uint8Array): Promise<void> {
  if (key === JSON_SCHEMA) {
    refuseAbove(LIMITS.schemaBytes, bytes.length, "bytes in a JSON Schema");
    await validatorFor(bytes);
  }
  await writeValues(at, [{ key, value: asPlainUtf8(bytes) }], ACTIONS.post);
}
