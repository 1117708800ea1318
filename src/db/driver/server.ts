import type pg from "pg";
import { DatabaseSetupError } from "../unavailable.ts";
import { announcedProcess, clientConfig, type DatabaseTarget, withinTime } from "./client.ts";

export type Server = {
  /** Where Holdfast's tables are, or will be. */
  schema: string;
  /** Whether a pooler stands in between, in any mode. */
  isPooled: boolean;
  /** What works, but puts money at risk. Whoever starts a process reports them. */
  warnings: string[];
};

export type ServerFacts = {
  versionNumber: number;
  version: string;
  encoding: string;
  fsync: string;
  replicationRole: string;
  process: number;
  schema: string | null;
};

const OLDEST_MAJOR_VERSION = 15;
/** A pooler lets a client in at once, and has its first query wait for a connection. */
export const ANSWER_TIMEOUT_MILLISECONDS = 15_000;

/** Any version of Postgres can answer this. */
const factsQuery = `
  SELECT current_setting('server_version_num')::int AS "versionNumber", current_setting('server_version') AS version,
    current_setting('server_encoding') AS encoding, current_setting('fsync') AS fsync,
    current_setting('session_replication_role') AS "replicationRole", pg_backend_pid() AS process,
    coalesce(
      (SELECT nspname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
       WHERE pg_class.oid = to_regclass('ledger_account_versions')),
      current_schema()) AS schema`;

/** Throws what cannot work, and returns what is only unwise. */
export function judgeServer(facts: ServerFacts): string[] {
  const refusal = [
    facts.versionNumber < OLDEST_MAJOR_VERSION * 10_000 &&
      `Holdfast needs Postgres ${OLDEST_MAJOR_VERSION} or later, and this server's version is ${facts.version}.`,
    facts.encoding !== "UTF8" &&
      `The database's encoding is ${facts.encoding}, and Holdfast needs UTF-8. Create it with ENCODING 'UTF8'.`,
    facts.replicationRole === "replica" &&
      "session_replication_role is replica, which turns off the triggers that guard the ledger. Set it to origin.",
  ].find(Boolean);
  if (refusal) throw new DatabaseSetupError(refusal);
  return facts.fsync === "off"
    ? ["Postgres runs with fsync = off, so a power cut can lose or corrupt transfers that were acknowledged"]
    : [];
}

export async function inspectServer(client: pg.Client, target: DatabaseTarget): Promise<Server> {
  const { rows } = await withinTime(client, ANSWER_TIMEOUT_MILLISECONDS, () => client.query(factsQuery));
  const facts: ServerFacts = rows[0];
  const warnings = judgeServer(facts);
  const schema = target.schema ?? facts.schema;
  if (schema === null) {
    throw new DatabaseSetupError("The role can use no schema of its search path. Name one in DATABASE_SCHEMA.");
  }
  return { schema, warnings, isPooled: clientConfig(target).isPooled || facts.process !== announcedProcess(client) };
}
