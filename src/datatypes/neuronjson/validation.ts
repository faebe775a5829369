// Checking updates against a JSON Schema.
import type { ErrorObject, Options, ValidateFunction } from "ajv";
import { LRUCache } from "lru-cache";
import { InvalidInputError, messageOf, quote } from "../../errors.js";
import { decodeText, isJsonObject, parseJson } from "../../formats/json.js";
import { loadPatternCompiler, withinTimeLimit } from "./patterns.js";

/** Refuses an update, or gives it back with digits in a string made a number wherever the schema wants an integer. */
export type Validator = (update: ReadonlyMap<string, string>) => ReadonlyMap<string, string>;

/** By the schema's text. */
const compiled = new LRUCache<string, Validator>({ max: 16 });

export async function validatorFor(schema: Uint8Array): Promise<Validator> {
  const text = decodeText(schema);
  let validator = compiled.get(text);
  if (!validator) compiled.set(text, (validator = validatorOf(await compile(text))));
  return validator;
}

async function compile(text: string): Promise<ValidateFunction> {
  const exact = parseJson(text);
  if (!isJsonObject(exact) && typeof exact !== "boolean")
    throw new InvalidInputError("a JSON Schema must be an object");
  // The validator knows only doubles. `$schema` picks it, and `$async` would make it answer with a promise.
  const rounded = JSON.parse(text) as Record<string, unknown> | boolean;
  const schema = typeof rounded === "boolean" ? rounded : { ...rounded, $schema: undefined, $async: undefined };
  const draft = isJsonObject(exact) && typeof exact.$schema === "string" ? exact.$schema : "";
  const Dialect = /draft-0\d/.test(draft)
    ? (await import("ajv")).Ajv
    : draft.includes("2019-09")
      ? (await import("ajv/dist/2019.js")).Ajv2019
      : (await import("ajv/dist/2020.js")).Ajv2020;
  const compilePattern = await loadPatternCompiler();
  const regExp = (source: string): { test(text: string): boolean; toString(): string } => {
    const pattern = compilePattern(source);
    return { test: (value) => pattern.test(value), toString: () => `/${source}/` };
  };
  const options: Options = {
    strict: false,
    logger: false,
    ownProperties: true,
    validateFormats: false,
    code: { regExp: Object.assign(regExp, { code: "re2" }) },
  };
  // In draft 4 `id` names the schema. The validator refuses that keyword, and it constrains nothing.
  const ajv = new Dialect(options).removeKeyword("id");
  return withinTimeLimit("reading the JSON Schema", () => {
    try {
      return ajv.compile(schema);
    } catch (cause) {
      throw new InvalidInputError(`not a usable JSON Schema: ${messageOf(cause)}`, { cause });
    }
  });
}

function validatorOf(validate: ValidateFunction): Validator {
  const errorsIn = (update: ReadonlyMap<string, string>): ErrorObject[] => {
    const rounded = Object.fromEntries([...update].map(([name, text]) => [name, JSON.parse(text) as unknown]));
    try {
      return validate(rounded) ? [] : (validate.errors ?? []);
    } catch (cause) {
      throw new InvalidInputError(`the json_schema cannot be applied: ${messageOf(cause)}`, { cause });
    }
  };
  return (posted) => {
    const update = new Map(posted);
    for (let errors; (errors = errorsIn(update)).length > 0;) {
      if (errors.some((error) => makeInteger(update, error))) continue;
      const [{ instancePath, message = "is wrong", params }] = errors;
      const place = instancePath ? `field ${quote(instancePath.slice(1))}` : "the update";
      const extra =
        typeof params.additionalProperty === "string" ? `, such as ${quote(params.additionalProperty)}` : "";
      throw new InvalidInputError(`by the json_schema, ${place} ${message}${extra}`);
    }
    return update;
  };
}

/** Forms in browsers send numbers as strings. Gives whether that was the error. */
function makeInteger(update: Map<string, string>, { keyword, instancePath, params }: ErrorObject): boolean {
  if (keyword !== "type" || ![params.type].flat().includes("integer") || !/^\/[^/]*$/.test(instancePath)) return false;
  const name = instancePath.slice(1).replaceAll("~1", "/").replaceAll("~0", "~");
  const digits = /^"([-+]?\d{1,20})"$/.exec(update.get(name) ?? "")?.[1];
  if (digits) update.set(name, String(BigInt(digits)));
  return digits !== undefined;
}
