import { createHash } from "node:crypto";
import { z } from "zod";

/** Only names that need no quotes, so that one means the same here and in psql. */
export const schemaName = z
  .string()
  .regex(/^[a-z_][a-z0-9_]{0,62}$/, "must be at most 63 lower-case letters, digits and _, and not begin with a digit")
  .refine((name) => !/^pg_|^information_schema$/.test(name), "must not be one of Postgres's own schemas");

/** Unless it is named last, the schema of temporary tables is searched first. */
export function searchPathOf(schema: string): string {
  // Not with `pg`'s own escaping: holdfast/client reads settings, and must load no database driver.
  return `"${schema.replaceAll('"', '""')}", pg_temp`;
}

/** Advisory locks and channels belong to the whole database. This is the SQL function `holdfast_scoped`. */
export function scopedName(name: string, schema: string): string {
  return schema === "public" ? name : `${name}_${createHash("sha256").update(schema).digest("hex").slice(0, 16)}`;
}
