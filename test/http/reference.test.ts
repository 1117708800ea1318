import { Ajv2020 } from "ajv/dist/2020.js";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type OpenApi, readOpenApi } from "../../scripts/generate/http.ts";
import { withoutInternals } from "../../src/http/reference/docs-page.ts";
import { createTestDatabase, type TestDatabase } from "../support/database.ts";

let database: TestDatabase;
let document: OpenApi;

beforeAll(async () => {
  database = await createTestDatabase();
  document = await readOpenApi(database.db);
});
afterAll(() => database.close());

const operationsOf = (paths) =>
  Object.entries(paths).flatMap(([path, own]) =>
    Object.entries(own).map(([method, operation]) => ({ route: `${method.toUpperCase()} ${path}`, ...operation })),
  );
const routesWhere = (isAmiss) =>
  operationsOf(document.paths)
    .filter(isAmiss)
    .map(({ route }) => route);

test("every route has an operationId of its own, a summary, a description and error replies", () => {
  const lacksNotes = ({ operationId, summary, description }) => !operationId || !summary || !description;
  expect(routesWhere(lacksNotes), "Add these to src/http/reference/operations").toEqual([]);
  const ids = operationsOf({ ...document.paths, ...document.webhooks }).map(({ operationId }) => operationId);
  expect(ids.filter((id, place) => ids.indexOf(id) !== place)).toEqual([]);

  const hasProblem = (reply) => reply?.content?.["application/problem+json"]?.schema.$ref.endsWith("/Problem");
  expect(routesWhere(({ responses, security }) => !hasProblem(responses[security ? 401 : 500]))).toEqual([]);
  expect(document.paths["/api/v1/deals/{id}/cancel"].post.responses[409].description).toMatch(
    /INVALID_STATE.*IDEMPOTENCY_CONFLICT/s,
  );
  const known = document.tags.map(({ name }) => name);
  expect(
    routesWhere(({ tags }) => !known.includes(tags[0])),
    "Describe their tags in operations/index.ts",
  ).toEqual([]);
});

test("every named schema, field and parameter is described", () => {
  const schemas = Object.entries(document.components.schemas);
  const undescribed = [
    ...schemas.flatMap(([name, { description, properties = {} }]) => [
      ...(description ? [] : [name]),
      ...Object.keys(properties).flatMap((field) => (properties[field].description ? [] : [`${name}.${field}`])),
    ]),
    ...operationsOf(document.paths).flatMap(({ route, parameters = [] }) =>
      parameters.filter(({ description }) => !description).map(({ name }) => `${route} ${name}`),
    ),
  ];
  expect(undescribed, "Describe these in src/http/reference/schemas, or a field with .describe()").toEqual([]);
  expect(
    schemas.map(([name]) => name).filter((name) => /\d$/.test(name)),
    "One name has two shapes",
  ).toEqual([]);
});

test("every body and reply has an example that its schema takes", () => {
  const ajv = new Ajv2020({ validateFormats: false, strict: false, allErrors: true, inlineRefs: false });
  ajv.addSchema({ components: document.components }, "api");
  const faults = operationsOf({ ...withoutInternals(document).paths, ...document.webhooks }).flatMap(
    ({ requestBody, responses }) =>
      [requestBody, ...Object.values(responses)]
        .flatMap((holder) => Object.values(holder?.content ?? {}))
        .flatMap(({ schema, example }) =>
          !schema.$ref || ajv.validate(`api${schema.$ref}`, example) ? [] : [`${schema.$ref}: ${ajv.errorsText()}`],
        ),
  );
  expect([...new Set(faults)], "Give these fields an example in src/http/reference/schemas").toEqual([]);
});

test("deals come first, and /docs leaves out the console's routes, which /openapi.json keeps", () => {
  expect([document.tags[0].name, Object.keys(document.paths)[0]]).toEqual(["deals", "/api/v1/deals"]);
  const isConsoles = (path) => path.startsWith("/admin/console/");
  expect(Object.keys(document.paths).filter(isConsoles)).toContain("/admin/console/overview");
  expect(Object.keys(withoutInternals(document).paths)).toEqual(
    Object.keys(document.paths).filter((path) => !isConsoles(path)),
  );
});
