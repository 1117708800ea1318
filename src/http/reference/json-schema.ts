import { z } from "zod";
import type { Schema } from "./model.ts";

type Converted = { zodSchema: z.core.$ZodTypes; jsonSchema: z.core.JSONSchema.BaseSchema };

/** JSON Schema has neither dates nor bigints, and the server sends both as strings. */
export function asSentInJson({ zodSchema, jsonSchema }: Converted): void {
  const { type } = zodSchema._zod.def;
  if (jsonSchema.type !== undefined) return;
  if (type === "date") Object.assign(jsonSchema, { type: "string", format: "date-time" });
  if (type === "bigint") Object.assign(jsonSchema, { type: "string", pattern: "^-?\\d+$" });
}

export function outputSchemaOf(schema: z.ZodType): Schema {
  const { $schema: _, ...converted } = z.toJSONSchema(schema, { unrepresentable: "any", override: asSentInJson });
  return converted as Schema;
}

/** The alternatives of a schema, however deeply they are nested. */
export function alternativesOf(schema: Schema): Schema[] {
  const { anyOf, oneOf, description: _, examples: __, ...shared } = schema;
  const members = anyOf ?? oneOf;
  return members ? members.flatMap((member) => alternativesOf({ ...member, ...shared })) : [schema];
}

export const hasType = (schema: Schema, type: string) => [schema.type].flat().includes(type);

/** A parameter is text: it is never null, and where any text of digits will do, a number is no alternative. */
export function asParameter(schema: Schema): Schema {
  const alternatives = alternativesOf(schema).filter(({ type }) => type !== "null");
  const { description: _, ...chosen } = alternatives.find((one) => hasType(one, "string")) ?? alternatives[0] ?? {};
  return { ...chosen, type: [chosen.type].flat()[0] };
}
