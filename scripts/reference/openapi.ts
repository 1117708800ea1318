import assert from "node:assert/strict";
import { Ajv } from "ajv";

export type Schema = { type?: string; properties?: Record<string, object>; additionalProperties?: unknown };
type Request = { method: string; url: Pick<URL, "pathname" | "searchParams">; body: string };
type Body = { content?: Record<string, { schema: object }> };
type Operation = {
  parameters?: { name: string; in: string; required?: boolean; schema: Schema }[];
  requestBody?: Body;
  responses: Record<string, Body>;
};
export type OpenApi = {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
};

/** Validates against an OpenAPI document more strictly than it asks: what it does not name is an error. */
export function strictValidator(spec: OpenApi) {
  const components = structuredClone(spec.components);
  for (const schema of Object.values(components.schemas)) {
    if (schema.properties) schema.additionalProperties ??= false;
  }
  const options = { strict: false, validateFormats: false, allErrors: true };
  const json = new Ajv(options);
  const queryText = new Ajv({ ...options, coerceTypes: "array" });

  function validate(ajv: Ajv, schema: object | undefined, value: unknown, what: string): void {
    assert.ok(schema, `${what} is not in the specification`);
    if (ajv.validate({ ...schema, components }, value)) return;
    const problems = ajv.errors?.map(
      (error) => `${error.instancePath} ${error.message} ${JSON.stringify(error.params)}`,
    );
    assert.fail(`${what}: ${problems?.slice(0, 5).join("; ")}`);
  }

  function operation(method: string, path: string): Operation {
    const found = spec.paths[path]?.[method.toLowerCase()];
    assert.ok(found, `${method} ${path} is not in the specification`);
    return found;
  }

  const bodySchema = (body: Body | undefined) => body?.content?.["application/json"]?.schema;

  return {
    operation,

    checkRequest({ method, url, body }: Request): void {
      const { parameters = [], requestBody } = operation(method, url.pathname);
      const inQuery = parameters.filter((parameter) => parameter.in === "query");
      const schema = {
        type: "object",
        properties: Object.fromEntries(inQuery.map(({ name, schema }) => [name, schema])),
        required: inQuery.filter(({ required }) => required).map(({ name }) => name),
        additionalProperties: false,
      };
      const query = Object.fromEntries([...url.searchParams.keys()].map((key) => [key, url.searchParams.getAll(key)]));
      validate(queryText, schema, query, `the query of ${url.pathname}`);
      if (body || requestBody) validate(json, bodySchema(requestBody), JSON.parse(body), `the body of ${url.pathname}`);
    },

    checkReply(method: string, path: string, status: number, body: unknown): void {
      validate(json, bodySchema(operation(method, path).responses[status]), body, `the ${status} reply of ${path}`);
    },
  };
}
