import { createHash } from "node:crypto";

function withDecimalStrings(_: string, member: unknown): unknown {
  return typeof member === "bigint" ? member.toString() : member;
}

/** JSON in which a bigint is a decimal string. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, withDecimalStrings);
}

/** Equal for two inputs with the same content, whatever the order of their fields. Stored, so it must never change. */
export function fingerprintOf(input: unknown): string {
  const canonical = JSON.stringify(input, (key, member: unknown) => {
    if (member === null || typeof member !== "object" || Array.isArray(member)) return withDecimalStrings(key, member);
    return Object.fromEntries(Object.entries(member).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
  return createHash("sha256").update(canonical).digest("hex");
}
