import { readFileSync } from "node:fs";
import { rememberSecret } from "../common/redact.ts";
import { decodeText } from "./text.ts";

export type Environment = Record<string, string | undefined>;

/** A setting with such a name is a secret, and may be given as the path of a file in NAME_FILE. */
const secretName = /^DATABASE_URL$|_(TOKEN|KEY|SECRET|PASSWORD|MNEMONICS?|PIN)$/;

export function isSecret(name: string): boolean {
  return secretName.test(name);
}

function readTextFile(path: string): string {
  const bytes = readFileSync(path);
  try {
    const text = decodeText(bytes);
    if (!text.includes("\0")) return text;
  } catch {
    // Reported below, like the NULs of UTF-16 without its mark.
  }
  throw new Error("it is not UTF-8 text");
}

function describeFileError(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  // The system's own message repeats the path, which may be a secret put in the wrong variable.
  return code === "ENOENT" ? "there is no such file" : (code ?? message);
}

/** The value of a secret, from NAME or from the file that NAME_FILE points to. */
export function readSecret(env: Environment, name: string): string | undefined {
  const value = env[name]?.trim() || undefined;
  const path = env[`${name}_FILE`]?.trim();
  if (!path) return value;
  if (value) throw new Error(`${name}: is set both directly and through ${name}_FILE; keep one`);
  let content: string;
  try {
    content = readTextFile(path).trim();
  } catch (error) {
    throw new Error(`${name}_FILE: cannot be read: ${describeFileError(error)}`);
  }
  if (!content) throw new Error(`${name}_FILE: the file is empty`);
  rememberSecret(content);
  return content;
}

/** Without the empty values, which count as unset, and without spaces around the others. */
export function presentValues(env: Environment): Record<string, string> {
  return Object.fromEntries(
    Object.entries(env).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : [])),
  );
}

// A value is in quotes, and may then span lines, or it runs to the end of the line or to a comment after a space.
const assignment =
  /(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*=(?:[^\S\n]*(?:"([^"]*)"|'([^']*)')[^\S\n]*(?:#.*)?$|(?![^\S\n]*["'“‘])(.*)$)/my;
const spacesAndComments = /(?:\s|#.*)*/y;

/** Unlike Node's own parser, it refuses a line that it cannot read and does not cut a password at a `#`. */
export function parseEnvFile(content: string): Record<string, string> {
  const text = content.replace(/\r\n?/g, "\n");
  const values = new Map<string, string>();
  for (let position = 0; ; position = assignment.lastIndex) {
    spacesAndComments.lastIndex = position;
    spacesAndComments.test(text);
    const start = spacesAndComments.lastIndex;
    if (start === text.length) return Object.fromEntries(values);
    assignment.lastIndex = start;
    const [, name, doubleQuoted, singleQuoted, bare = ""] = assignment.exec(text) ?? [];
    if (name === undefined) {
      const line = text.slice(0, start).split("\n").length;
      throw new Error(`line ${line} must be NAME=value, with any quotes straight and closed`);
    }
    values.set(name, doubleQuoted ?? singleQuoted ?? bare.replace(/\s#.*/, "").trim());
  }
}

function readEnvFile(path: string): Record<string, string> {
  try {
    return parseEnvFile(readTextFile(path));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A folder of that name is usually a Python environment.
    if (code === "ENOENT" || code === "EISDIR") return {};
    throw new Error(`Cannot read ${path}: ${describeFileError(error)}.`);
  }
}

/** Lays one set of variables over another. Either form of a secret replaces both forms below it. */
export function overlay(below: Environment, above: Environment): Record<string, string> {
  const merged = presentValues(below);
  const replacements = presentValues(above);
  for (const name of Object.keys(replacements)) {
    const secret = name.replace(/_FILE$/, "");
    if (!isSecret(secret)) continue;
    delete merged[secret];
    delete merged[`${secret}_FILE`];
  }
  return { ...merged, ...replacements };
}

/** The process's variables, and beneath them those of `.env` in the working folder. */
export function loadEnvironment(variables: Environment = process.env, envFile = ".env"): Environment {
  return overlay(readEnvFile(envFile), variables);
}
