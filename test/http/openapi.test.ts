import { readdirSync, readFileSync } from "node:fs";
import { Validator } from "@seriousme/openapi-schema-validator";
import { expect, it } from "vitest";
import { DATA_TYPES } from "../../src/datatypes/registry.js";
import { referencePages } from "../../src/http/description/reference.js";
import { ALL_APIS, TYPE_APIS } from "../../src/http/routes/all.js";
import { TestServer } from "../support/server.js";

type Paths = Record<string, Record<string, { tags: string[]; description: string; parameters: { name: string }[] }>>;

const { api } = await TestServer.start();
const document = await api.get<{ paths: Paths }>("api/openapi.json");

it("is a valid OpenAPI document", async () => {
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
});

it("has every route of every data type, with its options, as has the help", async () => {
  expect(TYPE_APIS.map(({ name }) => name).sort()).toEqual(DATA_TYPES.map(({ name }) => name).sort());
  const shapes = new Map(
    Object.entries(document.paths).map(([path, methods]) => [path.replaceAll(/{\w+}/g, "*"), methods]),
  );
  for (const { name, prefix, endpoints } of ALL_APIS) {
    const help = await api.text(TYPE_APIS.some((type) => type.name === name) ? `api/help/${name}` : "api/help");
    for (const { method, path, summary, query = {} } of endpoints) {
      const operation = shapes.get((prefix + path).replaceAll(/[{}]/g, "").replaceAll(/[:*]\w+/g, "*"))?.[
        method.toLowerCase()
      ];
      expect(operation?.tags, `${method} ${path}`).toContain(name);
      expect(operation?.description).toContain(summary);
      expect(operation?.parameters.map((parameter) => parameter.name)).toEqual(
        expect.arrayContaining(Object.keys(query)),
      );
      expect(help).toContain(summary);
    }
  }
});

it("has the same in docs/api, which `npm run docs` writes", () => {
  const written = readdirSync("docs/api").map((name) => [name, readFileSync(`docs/api/${name}`, "utf8")] as const);
  expect(new Map(written)).toEqual(referencePages(ALL_APIS));
});
