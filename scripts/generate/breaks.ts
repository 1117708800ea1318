import { isAllowed } from "./allowances.ts";

/** JSON Schema, with the further type `function` for the package's exports. */
export type Shape = {
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  anyOf?: Shape[];
  oneOf?: Shape[];
  properties?: Record<string, Shape>;
  required?: string[];
  additionalProperties?: Shape | boolean;
  items?: Shape;
  parameters?: Shape;
  returns?: Shape;
  [keyword: string]: unknown;
};

/** Callers send what is `in`, so it may only accept more. They read what is `out`, so it may only promise more. */
export type Direction = "in" | "out";
export type Promised = { direction: Direction; shape: Shape };
export type Surface = Record<string, Promised>;

const lowerBounds = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const upperBounds = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];
/** Rules that cannot be ordered, so that any change of one counts. */
const exactRules = ["pattern", "format", "multipleOf", "propertyNames", "prefixItems", "allOf", "not", "$ref"];

const opposite = { in: "out", out: "in" } as const;
const isSame = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);
const isAnything = (shape: Shape) => ["type", ...exactRules].every((keyword) => shape[keyword] === undefined);
const label = (shape: Shape) => ("const" in shape ? JSON.stringify(shape.const) : String(shape.type ?? "any value"));

function typeOfValue(value: unknown): string {
  return value === null ? "null" : Number.isInteger(value) ? "integer" : typeof value;
}

/** The alternatives of a shape, each with one type and at most one value. */
function variantsOf(shape: Shape): Shape[] {
  const { anyOf, oneOf, enum: values, ...rest } = shape;
  const members = anyOf ?? oneOf;
  if (members) return members.flatMap((member) => variantsOf({ ...rest, ...member }));
  const constants = values ?? ("const" in rest ? [rest.const] : undefined);
  if (constants) return constants.map((value) => ({ type: typeOfValue(value), const: value }));
  return Array.isArray(rest.type) ? rest.type.map((type) => ({ ...rest, type })) : [rest];
}

function hasTypeOf(wide: Shape, narrow: Shape): boolean {
  return isAnything(wide) || wide.type === narrow.type || (wide.type === "number" && narrow.type === "integer");
}

function ruleBreaks(old: Shape, now: Shape, direction: Direction, path: string): string[] {
  const [wide, narrow] = direction === "in" ? [now, old] : [old, now];
  const isKept = (rule: string) => {
    if (wide[rule] === undefined) return true;
    // Beside a list of types, a bound of numbers says nothing of strings, nor a pattern of numbers.
    if (wide.type === "string" ? /imum$/.test(rule) : wide.type === "integer" && rule === "pattern") return true;
    if (lowerBounds.includes(rule)) return Number(narrow[rule]) >= Number(wide[rule]);
    if (upperBounds.includes(rule)) return Number(narrow[rule]) <= Number(wide[rule]);
    return isSame(wide[rule], narrow[rule]);
  };
  return [...lowerBounds, ...upperBounds, ...exactRules]
    .filter((rule) => !isKept(rule))
    .map((rule) => `${rule} changed from ${JSON.stringify(old[rule])} to ${JSON.stringify(now[rule])}`)
    .filter((change) => direction === "out" || !isAllowed(path, change))
    .map((change) => `${path}: ${change}`);
}

function fieldBreaks(old: Shape, now: Shape, direction: Direction, path: string): string[] {
  const breaks = Object.entries(old.properties ?? {}).flatMap(([name, field]) => {
    const current = now.properties?.[name];
    return current ? shapeBreaks(field, current, direction, `${path}.${name}`) : [`${path}.${name}: was removed`];
  });
  const [stricter, looser] = direction === "in" ? [now, old] : [old, now];
  for (const name of stricter.required ?? []) {
    if (looser.required?.includes(name) || !now.properties?.[name]) continue;
    breaks.push(`${path}.${name}: ${direction === "in" ? "is newly required" : "may now be absent"}`);
  }
  const [oldRest = true, rest = true] = [old.additionalProperties, now.additionalProperties];
  if (rest === false && oldRest !== false && direction === "in") breaks.push(`${path}: no longer takes other fields`);
  if (rest !== false && oldRest !== false && !isSame(rest, oldRest)) {
    breaks.push(...shapeBreaks(oldRest === true ? {} : oldRest, rest === true ? {} : rest, direction, `${path}.*`));
  }
  return breaks;
}

function variantBreaks(old: Shape, now: Shape, direction: Direction, path: string): string[] {
  return [
    ...ruleBreaks(old, now, direction, path),
    ...fieldBreaks(old, now, direction, path),
    ...(old.items || now.items ? shapeBreaks(old.items ?? {}, now.items ?? {}, direction, `${path}[]`) : []),
    ...(old.parameters ? shapeBreaks(old.parameters, now.parameters ?? {}, opposite[direction], `${path}()`) : []),
    ...(old.returns ? shapeBreaks(old.returns, now.returns ?? {}, direction, `${path}().result`) : []),
  ];
}

/**
 * A parameter is text on the wire. It is never null, and digits are the same request as a number or as a string,
 * so of those two only the one that is still declared is compared.
 */
function asSent(before: Shape[], after: Shape[]): Shape[] {
  const kept = before.filter((variant) => after.some(({ type }) => type === variant.type));
  const isDigits = ({ type, pattern }: Shape) => type === "integer" || /^\^\\d(\+|\{[\d,]+\})\$$/.test(`${pattern}`);
  const takesDigits = kept.some(({ type }) => type === "integer" || type === "string");
  return before.filter(
    (variant) => variant.type !== "null" && (kept.includes(variant) || !(takesDigits && isDigits(variant))),
  );
}

function shapeBreaks(old: Shape, now: Shape, direction: Direction, path: string): string[] {
  const after = variantsOf(now);
  const before = /\.(query|header|path) [\w-]+$/.test(path) ? asSent(variantsOf(old), after) : variantsOf(old);
  if ((direction === "in" ? after : before).some(isAnything)) return [];
  const lost = before.flatMap((variant) => {
    const heirs = after.filter((heir) =>
      direction === "in"
        ? hasTypeOf(heir, variant) && (!("const" in heir) || isSame(heir.const, variant.const))
        : heir.type === variant.type && isSame(heir.const, variant.const),
    );
    const [closest] = heirs
      .map((heir) => variantBreaks(variant, heir, direction, path))
      .sort((a, b) => a.length - b.length);
    return closest ?? [`${path}: ${label(variant)} was removed`];
  });
  // A new value of a listed kind, such as a status, is an addition. A new type, null included, breaks its readers.
  const gained = direction === "out" ? after.filter((variant) => !before.some((was) => hasTypeOf(was, variant))) : [];
  return [...lost, ...gained.map((variant) => `${path}: may now be ${label(variant)}`)];
}

/** Each way in which a program that was written against the baseline could now fail. */
export function findBreaks(baseline: Surface, current: Surface): string[] {
  return Object.entries(baseline).flatMap(([name, { direction, shape }]) => {
    const now = current[name];
    return now ? shapeBreaks(shape, now.shape, direction, name) : [`${name}: was removed`];
  });
}

/** A closed set of named things. */
export function objectOf(fields: { name: string; shape?: Shape; required?: boolean }[]): Shape {
  return {
    type: "object",
    properties: Object.fromEntries(fields.map(({ name, shape = {} }) => [name, shape])),
    required: fields.filter(({ required }) => required).map(({ name }) => name),
  };
}
