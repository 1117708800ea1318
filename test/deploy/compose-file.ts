import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";

export const root = fileURLToPath(new URL("../../", import.meta.url));
export const readProjectFile = (path: string) => readFileSync(`${root}${path}`, "utf8");
export const composeText = readProjectFile("docker-compose.yml");
export const compose = parse(composeText, { merge: true });

/** The two forms of Compose's interpolation that the file uses. */
export function interpolate(text: string, dotEnv: Record<string, string>): string {
  return text.replace(/\$\{(\w+):([?-])([^}]*)\}/g, (_, name, operator, rest) => {
    if (!dotEnv[name] && operator === "?") throw new Error(`${name}: ${rest}`);
    return dotEnv[name] || rest;
  });
}

/** What a service's container is given. A name with no value is passed on from `.env`. */
export function environmentOf(service: string, dotEnv: Record<string, string>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(compose.services[service].environment)
      .map(([name, value]) => [name, value === null ? dotEnv[name] : interpolate(value, dotEnv)])
      .filter(([, value]) => value !== undefined),
  );
}
