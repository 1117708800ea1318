import { capitalised, createComponents, readNotes } from "./components.ts";
import { errorReplies, problemSchema } from "./errors.ts";
import { exampleOf } from "./examples.ts";
import { asParameter, hasType } from "./json-schema.ts";
import type { Content, Document, Operation, OperationNote, Parameter, Paths, Schema } from "./model.ts";
import { operationNotes, parameterNotes, tags } from "./operations/index.ts";
import { glossary } from "./schemas/index.ts";
import { describeWebhooks } from "./webhooks.ts";

type Hoisting = ReturnType<typeof createComponents>;

/** The console's routes serve one page, so they have no notes of their own. */
function consoleNote(method: string, path: string): OperationNote | undefined {
  if (!path.startsWith("/admin/console/")) return undefined;
  const words = path
    .split(/[/_]/)
    .slice(2)
    .filter((word) => !word.startsWith("{"));
  return {
    id: `${method}${words.map(capitalised).join("")}`,
    about: "The console calls this route. Other programs should use the rest of /admin.",
  };
}

function describeParameter(parameter: Parameter, path: string, note: OperationNote | undefined): Parameter {
  const { in: place, name, required } = parameter;
  const collection = path.split(`/{${name}}`)[0]?.split("/").at(-1);
  const { description, examples } = readNotes(
    note?.parameters?.[name],
    parameter.description,
    place === "path" ? parameterNotes[`${collection}/{${name}}`] : undefined,
    parameterNotes[name],
    glossary[name],
  );
  const schema = asParameter(parameter.schema ?? {});
  // /docs fills an example into its form, where an optional filter would hide everything else.
  const shown = required && examples ? { example: examples[0] } : {};
  const described = { in: place, name, required, description, ...shown };
  if (!hasType(schema, "object")) return { ...described, schema };
  // Declared as an object, it would be sent as one parameter for each of its keys.
  return { ...described, schema: { type: "string", contentMediaType: "application/json", contentSchema: schema } };
}

function describeContent(content: Content, name: string, { components, hoist }: Hoisting): Content {
  const described = Object.entries(content).map(([type, given]) => {
    const schema = hoist(given.schema, name);
    return [type, { schema, example: exampleOf(schema, components) }];
  });
  return Object.fromEntries(described);
}

const isEmpty = ({ properties }: Schema = {}) => properties !== undefined && Object.keys(properties).length === 0;

function rightsFor({ "x-role": role, "x-scopes": scopes }: Operation): string[] {
  if (role) return [`A named operator needs at least the role \`${role}\`.`];
  return scopes ? [`An API key needs the scope ${scopes.map((scope) => `\`${scope}\``).join(" or ")}.`] : [];
}

function describeOperation(given: Operation, method: string, path: string, hoisting: Hoisting): Operation {
  const internal = consoleNote(method, path);
  const note = internal ?? operationNotes[`${method.toUpperCase()} ${path}`];
  const name = capitalised(note?.id ?? "unnamed");
  const [tag = "other"] = given.tags ?? [];
  const operation: Operation = {
    operationId: note?.id,
    ...given,
    description: note && [note.about, ...rightsFor(given)].join("\n\n"),
    tags: [path.startsWith("/admin/") && !internal && !tag.startsWith("admin") ? `admin ${tag}` : tag],
    parameters: given.parameters?.map((parameter) => describeParameter(parameter, path, note)),
    responses: { ...given.responses, ...errorReplies(given, note?.errors) },
  };
  if (internal) return { ...operation, "x-internal": true };

  if (given.requestBody) {
    const body = given.requestBody.content["application/json"]?.schema;
    const bodyName = isEmpty(body) ? "EmptyInput" : (note?.body ?? `${name}Input`);
    // The server reads a missing body as {}.
    const required = Boolean(body?.required?.length);
    operation.requestBody = { required, content: describeContent(given.requestBody.content, bodyName, hoisting) };
  }
  for (const [status, { content }] of Object.entries(given.responses)) {
    const described = content && describeContent(content, note?.reply ?? `${name}Reply`, hoisting);
    const [first] = Object.values(described ?? {});
    const about = hoisting.components[first?.schema.$ref?.split("/").at(-1) ?? ""]?.description;
    operation.responses[status] = { description: about ?? "The request succeeded.", content: described };
  }
  return operation;
}

/** Adds the notes, the named schemas, the errors and the webhooks to what the routes' schemas say. */
export function describeDocument(document: Document): Document {
  const hoisting = createComponents();
  const order = Object.keys(operationNotes);
  const routes = Object.entries(document.paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => {
      const place = order.indexOf(`${method.toUpperCase()} ${path}`);
      return { path, method, operation, place: place === -1 ? order.length : place };
    }),
  );
  const paths: Paths = {};
  for (const { path, method, operation } of routes.toSorted((a, b) => a.place - b.place)) {
    paths[path] = { ...paths[path], [method]: describeOperation(operation, method, path, hoisting) };
  }
  const webhooks = describeWebhooks(hoisting);
  const schemas = { ...hoisting.components, Problem: problemSchema };
  return {
    ...document,
    tags: Object.entries(tags).map(([name, description]) => ({ name, description })),
    paths,
    webhooks,
    components: { ...document.components, schemas },
  };
}
