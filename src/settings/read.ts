import type { z } from "zod";
import { rememberSecret } from "../common/redact.ts";
import { type Environment, isSecret, presentValues, readSecret } from "./environment.ts";

/** A schema over the variables, or a function that reads them itself and throws what is wrong. */
type Group = z.ZodType | ((env: Environment) => unknown);

export type Settings<Groups extends Record<string, Group>> = {
  [Name in keyof Groups]: Options<Groups[Name]>;
};
type Options<Of> = Of extends (env: Environment) => infer Result ? Result : z.output<Of>;

/** Reads a secret's file only when a group asks for it: the API server may have no right to the worker's key. */
function withSecretFiles(env: Environment, problems: Map<string, string>): Environment {
  const variables: Environment = { ...env };
  for (const fileName of Object.keys(env)) {
    const name = fileName.replace(/_FILE$/, "");
    if (name === fileName || !isSecret(name)) continue;
    Object.defineProperty(variables, name, {
      get() {
        try {
          return readSecret(env, name);
        } catch (error) {
          problems.set(name, (error as Error).message);
          return undefined;
        }
      },
    });
  }
  return variables;
}

/** Gives each group's options, or throws one error that lists every problem. It names variables, never values. */
export function readSettings<Groups extends Record<string, Group>>(env: Environment, groups: Groups): Settings<Groups> {
  const present = presentValues(env);
  for (const [name, value] of Object.entries(present)) if (isSecret(name)) rememberSecret(value);
  const problems = new Map<string, string>();
  const variables = withSecretFiles(present, problems);
  const settings: Record<string, unknown> = {};

  for (const [groupName, group] of Object.entries(groups)) {
    if (typeof group === "function") {
      try {
        settings[groupName] = group(present);
      } catch (error) {
        problems.set(groupName, (error as Error).message);
      }
      continue;
    }
    const result = group.safeParse(variables);
    settings[groupName] = result.data;
    for (const issue of result.error?.issues ?? []) {
      const name = String(issue.path[0] ?? groupName);
      const isMissing = issue.code !== "custom" && variables[name] === undefined;
      const required = isSecret(name) ? `is required (or ${name}_FILE)` : "is required";
      if (!problems.has(name)) problems.set(name, `${name}: ${isMissing ? required : issue.message}`);
    }
  }

  if (problems.size > 0) throw new Error(["Fix these settings:", ...problems.values()].join("\n  "));
  return settings as Settings<Groups>;
}
