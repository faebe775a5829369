// Parts of JSON bodies.
import * as z from "zod";
import { Options } from "../datatypes/options.js";
import { isJsonObject } from "../formats/json.js";

/** An object as Go reads one: its names are in any case, and null is the same as absence. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.infer<z.ZodObject<Shape>>> {
  const names = new Map(Object.keys(shape).map((name) => [name.toLowerCase(), name]));
  const respell = (value: unknown): unknown =>
    isJsonObject(value)
      ? Object.fromEntries(
          Object.entries(value).map(([name, member]) => [names.get(name.toLowerCase()) ?? name, member ?? undefined]),
        )
      : value;
  return z.preprocess(respell, z.object(shape));
}

export const settings = z.record(z.string(), z.unknown()).transform((values) => Options.fromJson(values));
export const point = z.tuple([z.int32(), z.int32(), z.int32()]);
export const note = z.string().default("");
export const logEntries = z.array(z.string());
