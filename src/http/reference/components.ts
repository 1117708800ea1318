import { isDeepStrictEqual } from "node:util";
import { exampleOf } from "./examples.ts";
import { alternativesOf } from "./json-schema.ts";
import type { FieldNote, Schema, SchemaNote } from "./model.ts";
import { glossary, schemaNotes } from "./schemas/index.ts";

export type Components = Record<string, Schema>;

export const capitalised = (word: string) => word.charAt(0).toUpperCase() + word.slice(1);
export const asSentence = (text: string) => (/[.!?]$/.test(text) ? text : `${text}.`);
export const referenceTo = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

/** The first description and the first example among the notes on one field, the most specific first. */
export function readNotes(...notes: (FieldNote | undefined)[]): { description?: string; examples?: unknown[] } {
  const pairs = notes.filter((note) => note !== undefined).map((note) => (typeof note === "string" ? [note] : note));
  const [description] = pairs[0] ?? [];
  const withExample = pairs.find((pair) => pair.length > 1);
  return {
    ...(typeof description === "string" && { description: asSentence(description) }),
    ...(withExample && { examples: [withExample[1]] }),
  };
}

function noteOn(name: string): SchemaNote | undefined {
  const item = /^(.+)Page$/.exec(name)?.[1];
  const page = item ? { about: `One page of a list of \`${item}\`.`, parts: { items: item } } : undefined;
  return schemaNotes[name] ?? page;
}

/** `Deal` and `transfers` give `DealTransfer`, and `DealInput` and `deadlines` give `DealDeadlinesInput`. */
function nameAfterPlace(owner: string, field: string, isList: boolean): string {
  const part = capitalised(isList ? field.replace(/ies$/, "y").replace(/s$/, "") : field);
  return owner.replace(/(Input)?$/, `${part}$1`);
}

/** Moves each object into `components` under its name, with its fields described, and gives what refers to it. */
export function createComponents() {
  const components: Components = {};

  function register(name: string, schema: Schema): Schema {
    // A number shows two shapes under one name, which a test refuses.
    for (let count = 1; ; count++) {
      const candidate = count === 1 ? name : `${name}${count}`;
      components[candidate] ??= schema;
      if (isDeepStrictEqual(components[candidate], schema)) return referenceTo(candidate);
    }
  }

  function describeField(owner: string, field: string, schema: Schema): Schema {
    const note = noteOn(owner);
    const isList = alternativesOf(schema).some(({ items }) => items);
    const named = note?.parts?.[field];
    const own = schema.description ?? alternativesOf(schema).find(({ description }) => description)?.description;
    const described = hoist(schema, named ?? nameAfterPlace(owner, field, isList), named !== undefined);
    const { description, examples } = readNotes(note?.fields?.[field], own, glossary[field]);
    // The glossary's example for a word such as `id` or `status` may not suit this field.
    const isOwn = Array.isArray(note?.fields?.[field]);
    const suits =
      isOwn || (examples && exampleOf({ ...described, examples }, components, { check: true }) !== undefined);
    return { ...described, ...(description && { description }), ...(examples && suits && { examples }) };
  }

  function hoistObject({ properties = {}, description: _, ...rest }: Schema, name: string): Schema {
    // Replies gain fields, and a generated client must not refuse them.
    if (!name.endsWith("Input") && rest.additionalProperties === false) delete rest.additionalProperties;
    const fields = Object.entries(properties).map(([field, schema]) => [field, describeField(name, field, schema)]);
    const about = noteOn(name)?.about;
    return register(name, { ...(about && { description: about }), ...rest, properties: Object.fromEntries(fields) });
  }

  function hoist(schema: Schema, name: string, isNamed = true): Schema {
    if (schema.anyOf ?? schema.oneOf) {
      const alternatives = alternativesOf(schema);
      const isOneOfSeveral = alternatives.filter(({ properties }) => properties).length > 1;
      const tagOf = ({ properties = {} }: Schema) => {
        const [tag] = Object.values(properties).flatMap((field) => field.const ?? field.enum ?? []);
        return isOneOfSeveral ? capitalised(String(tag ?? "")) : "";
      };
      const anyOf = alternatives.map(({ description: _, ...one }) => hoist(one, `${tagOf(one)}${name}`, isNamed));
      return { anyOf };
    }
    if (schema.items) return { ...schema, items: hoist(schema.items, name, isNamed) };
    if (schema.properties) return hoistObject(schema, name);
    if (!schema.enum || !isNamed) return schema;
    return register(name, { description: noteOn(name)?.about, type: schema.type, enum: schema.enum });
  }

  return { components, hoist };
}
