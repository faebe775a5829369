// What a user says of a property, in the words of the `info` file.
import * as z from "zod";
import { InvalidInputError, quote } from "../../errors.js";
import { PROPERTY_TYPES, type PropertyType } from "../../formats/annotations/model.js";
import { isJsonObject } from "../../formats/json.js";

const wishSchema = z
  .strictObject({
    id: z.string(),
    column: z.string().optional(),
    type: z.enum(Object.keys(PROPERTY_TYPES) as PropertyType[]).optional(),
    description: z.string().optional(),
    enum_values: z.array(z.number()).optional(),
    enum_labels: z.array(z.string()).optional(),
  })
  .refine(({ enum_values: values, enum_labels: labels }) => !values || values.length === labels?.length, {
    error: "enum_values needs as many enum_labels",
  })
  .refine(({ type, enum_labels: labels }) => !labels || !type?.startsWith("rgb"), { error: "a colour has no labels" });

/** What it leaves out is worked out from the column, which is that of its `id` unless it names another. */
export type PropertyWish = z.infer<typeof wishSchema>;

/** From a list of specs, from one, or from an object of specs or types by their ids. */
export function wishesIn(json: unknown): PropertyWish[] {
  const named = (id: string, spec: unknown): unknown => (isJsonObject(spec) ? { id, ...spec } : { id, type: spec });
  const isByName = isJsonObject(json) && typeof json.id !== "string";
  const specs = isByName ? Object.entries(json).map(([id, spec]) => named(id, spec)) : [json].flat();
  return specs.map((spec, at) => {
    const { data, error } = wishSchema.safeParse(spec);
    if (data) return data;
    const [{ path, message }] = error.issues;
    const which = isJsonObject(spec) && typeof spec.id === "string" ? `of ${quote(spec.id)}` : `number ${at + 1}`;
    throw new InvalidInputError([`the spec ${which}`, ...path.slice(0, 1).map(String), message].join(": "));
  });
}
