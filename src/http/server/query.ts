import { z } from "zod";

type Described = { enum?: unknown[]; anyOf?: Described[]; type?: unknown };

function choicesOf({ enum: values = [], anyOf = [], type }: Described): string[] {
  const own = [type].flat().includes("boolean") ? ["true", "false"] : values.filter((v) => typeof v === "string");
  return [...own, ...anyOf.flatMap(choicesOf)];
}

/** Gives a function that spells each choice in a query, such as a status, in the case that the route's schema has. */
export function choiceSpeller(schema: z.ZodType): (query: unknown) => unknown {
  const { properties = {} } = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  const choices = new Map(Object.entries(properties).map(([name, field]) => [name, choicesOf(field as Described)]));
  const spell = (name: string, value: unknown) =>
    choices.get(name)?.find((choice) => typeof value === "string" && choice.toLowerCase() === value.toLowerCase());
  return (query) =>
    Object.fromEntries(Object.entries(query ?? {}).map(([name, value]) => [name, spell(name, value) ?? value]));
}
