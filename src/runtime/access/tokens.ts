import { createHash, randomBytes } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { roles, scopes } from "../../common/rights.ts";
import { jsonb } from "../../db/json.ts";
import type { Queryable } from "../../db/pool.ts";
import type { AuditActor } from "../controls/actor.ts";
import { audit } from "../controls/audit.ts";

const rights = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("operator"), role: z.enum(roles) }),
  z.object({ kind: z.literal("apiKey"), scopes: z.array(z.enum(scopes)), readOnly: z.boolean() }),
]);
export type Rights = z.output<typeof rights>;
export type TokenKind = Rights["kind"];

const holderRow = z.object({ name: z.string(), rights, createdAt: z.date(), revokedAt: z.date().nullable() });
export type TokenHolder = z.output<typeof holderRow>;

const kinds = {
  operator: { prefix: "hfo_", noun: "operator" },
  apiKey: { prefix: "hfk_", noun: "API key" },
};

/** Tokens are managed from a shell that has the database, and over no route: a leaked token cannot make more. */
const commandLine: AuditActor = { role: "service", id: "cli" };

const hashOf = (token: string) => createHash("sha256").update(token).digest("hex");

export function looksIssued(token: string): boolean {
  return /^hf[ok]_[0-9a-f]{64}$/.test(token);
}

/** Gives the new token, of which only the hash is kept. */
export function issueToken(db: Queryable, name: string, granted: Rights): Promise<string> {
  const { kind, ...data } = granted;
  const token = kinds[kind].prefix + randomBytes(32).toString("hex");
  return db.transaction(async (tx) => {
    const { rowCount } = await tx.query(sql.unsafe`
      INSERT INTO access_tokens (kind, name, token_hash, rights)
      VALUES (${kind}, ${name}, ${hashOf(token)}, ${jsonb(granted)}) ON CONFLICT DO NOTHING`);
    if (rowCount === 0) {
      const advice = "Choose another name, or revoke that one first";
      throw new HoldfastError("INVALID_STATE", `There is already an ${kinds[kind].noun} named ${name}. ${advice}.`);
    }
    await audit(tx, [{ actor: commandLine, action: `${kind}.added`, subject: { type: kind, id: name }, data }]);
    return token;
  });
}

/** Says whether it was still in force. */
export function revokeToken(db: Queryable, kind: TokenKind, name: string): Promise<boolean> {
  const isNamed = sql.fragment`kind = ${kind} AND lower(name) = lower(${name})`;
  return db.transaction(async (tx) => {
    const id = await tx.maybeOneFirst(sql.type(z.object({ name: z.string() }))`
      UPDATE access_tokens SET revoked_at = now() WHERE ${isNamed} AND revoked_at IS NULL RETURNING name`);
    if (id !== null) {
      await audit(tx, [{ actor: commandLine, action: `${kind}.revoked`, subject: { type: kind, id } }]);
    } else if (!(await tx.exists(sql.unsafe`SELECT 1 FROM access_tokens WHERE ${isNamed}`))) {
      throw new HoldfastError("NOT_FOUND", `There is no ${kinds[kind].noun} named ${name}.`);
    }
    return id !== null;
  });
}

/** Oldest first, with those that are revoked. */
export function listHolders(db: Queryable, kind: TokenKind): Promise<readonly TokenHolder[]> {
  return db.any(sql.type(holderRow)`
    SELECT name, rights, created_at, revoked_at FROM access_tokens WHERE kind = ${kind} ORDER BY id`);
}

export function findHolder(db: Queryable, token: string): Promise<TokenHolder | null> {
  return db.maybeOne(sql.type(holderRow)`
    SELECT name, rights, created_at, revoked_at FROM access_tokens WHERE token_hash = ${hashOf(token)}`);
}

export function hasAdmin(db: Queryable): Promise<boolean> {
  return db.exists(sql.unsafe`SELECT 1 FROM access_tokens WHERE rights->>'role' = 'admin' AND revoked_at IS NULL`);
}
