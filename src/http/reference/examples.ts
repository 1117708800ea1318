import { alternativesOf, hasType } from "./json-schema.ts";
import type { Schema } from "./model.ts";

const SOME_TIME = "2030-01-31T12:00:00.000Z";
const SOME_UUID = "0d4f6c52-7b1e-4a39-8c60-3e9a5f2b7d18";

function resolve(schema: Schema, components: Record<string, Schema>): Schema[] {
  return alternativesOf(schema).map((one) => components[one.$ref?.split("/").at(-1) ?? ""] ?? one);
}

function fits(value: unknown, schema: Schema): boolean {
  if (schema.enum) return schema.enum.includes(value);
  if (typeof value === "string") return hasType(schema, "string") && new RegExp(`${schema.pattern ?? ""}`).test(value);
  if (typeof value === "number") return hasType(schema, "integer") || hasType(schema, "number");
  return hasType(schema, value === null ? "null" : Array.isArray(value) ? "array" : typeof value);
}

/**
 * Puts an example together from those of a schema's fields. An optional field with none is left out.
 * With `check`, it gives the schema's own example if that suits it, and otherwise nothing.
 */
export function exampleOf(schema: Schema, components: Record<string, Schema>, { check = false } = {}): unknown {
  const alternatives = resolve(schema, components);
  const [given] = schema.examples ?? [];
  if (check) return alternatives.some((one) => fits(given, one)) ? given : undefined;
  if (given !== undefined) return given;
  if (alternatives.some((one) => hasType(one, "null"))) return null;

  const [first = {}] = alternatives;
  if (first.properties) {
    const shown = Object.entries(first.properties).filter(
      ([name, field]) => first.required?.includes(name) || field.examples,
    );
    return Object.fromEntries(shown.map(([name, field]) => [name, exampleOf(field, components)]));
  }
  if (first.items) return [exampleOf(first.items, components)].filter((item) => item !== undefined);
  if (first.format === "date-time") return SOME_TIME;
  if (first.format === "uuid") return SOME_UUID;
  if (hasType(first, "boolean")) return false;
  if (hasType(first, "object")) return {};
  if (hasType(first, "integer") || hasType(first, "number")) return Math.max(0, Number(first.minimum ?? 0));
  return first.const ?? first.enum?.[0] ?? first.examples?.[0] ?? (first.pattern === "^-?\\d+$" ? "0" : undefined);
}
