import type { ErrorCode } from "../../common/errors.ts";

/** What the reference says of a field or a parameter: a description, with an example or without. */
export type FieldNote = string | [description: string, example: unknown];

export type SchemaNote = {
  about: string;
  /** Needed only for fields that have no `.describe()` and are not in the glossary. */
  fields?: Record<string, FieldNote>;
  /** The names of the schemas that its fields hold. Otherwise each is named after its place. */
  parts?: Record<string, string>;
};

export type OperationNote = {
  /** The operationId, which generated clients use as the name of the method. It is released with the route. */
  id: string;
  about: string;
  /** The name of the body's schema, which ends in `Input`. Otherwise it is named after the operation. */
  body?: string;
  /** The name of the reply's schema. That of a list is its item's with `Page` added. */
  reply?: string;
  /** Beyond those that follow from the route's token, parameters, key and body. */
  errors?: ErrorCode[];
  parameters?: Record<string, FieldNote>;
};

/** By method and path: `POST /api/v1/deals/{id}/cancel`. */
export type OperationNotes = Record<string, OperationNote>;

export type Schema = {
  $ref?: string;
  type?: string | string[];
  description?: string;
  examples?: unknown[];
  enum?: unknown[];
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  [keyword: string]: unknown;
};

export type Content = Record<string, { schema: Schema; example?: unknown }>;

export type Parameter = {
  in: string;
  name: string;
  required?: boolean;
  description?: string;
  example?: unknown;
  schema?: Schema;
  content?: Content;
};

export type Operation = {
  operationId?: string;
  summary?: string;
  description?: string;
  tags?: string[];
  security?: object[];
  parameters?: Parameter[];
  requestBody?: { required?: boolean; content: Content };
  responses: Record<string, { description?: string; headers?: object; content?: Content }>;
  "x-role"?: string;
  "x-scopes"?: string[];
  "x-internal"?: boolean;
};

export type Paths = Record<string, Record<string, Operation>>;

export type Document = {
  paths: Paths;
  webhooks?: Paths;
  tags?: { name: string; description: string }[];
  components: { schemas?: Record<string, Schema>; securitySchemes?: Record<string, object> };
};
