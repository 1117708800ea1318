import "./driver/older-node.ts";
import pg from "pg";
import {
  type CommonQueryMethods,
  createPool,
  type DatabasePool,
  type DatabaseTransactionConnection,
  type Interceptor,
} from "slonik";
import { clientConfig, type DatabaseTarget, withClient } from "./driver/client.ts";
import { pgDriver } from "./driver/driver.ts";
import { givingUpAfter } from "./driver/idle-timeout.ts";
import { withBoundedWait } from "./driver/pool-wait.ts";
import { inspectServer, type Server } from "./driver/server.ts";
import { parseRow } from "./rows.ts";

export type Database = DatabasePool & Server;
export type Transaction = DatabaseTransactionConnection;
/** Either of the two above, for reads that do not care. */
export type Queryable = CommonQueryMethods;

export type DatabaseOptions = DatabaseTarget & {
  poolSize?: number;
  statementTimeoutMilliseconds?: number;
  /** How long a call may wait for a connection to come free. */
  waitTimeoutMilliseconds?: number;
  /** Slonik refuses a query made while another connection's transaction is open, even one of a host's own pool. */
  isInHostProgram?: boolean;
};

/** Below the activities' start-to-close timeout, so that an abandoned attempt does not hold its locks for long. */
const STATEMENT_TIMEOUT_MILLISECONDS = 20_000;
/** These two together stay below the 30 seconds after which the ledger gives a call up, so that it cannot begin later. */
const WAIT_TIMEOUT_MILLISECONDS = 15_000;
const MAX_CONNECT_TIMEOUT_MILLISECONDS = 10_000;
/** In session mode each connection takes one of the pooler's few, for which other processes may be waiting. */
const sharingConnections = { idleTimeout: 500, maximumConnectionAge: 3000 };

const typeIds = { int8: 20, numeric: 1700, int8Array: 1016, numericArray: 1231, textArray: 1009 };

/** NUMERIC, and so SUM(bigint), must never be read as a float. BigInt throws on a fraction instead. */
function exactIntegers(): pg.CustomTypesConfig {
  const types = new pg.TypeOverrides();
  const { int8, numeric, int8Array, numericArray, textArray } = typeIds;
  const parseTexts: (text: string) => (string | null)[] = pg.types.getTypeParser(textArray);
  for (const type of [int8, numeric]) types.setTypeParser(type, BigInt);
  const parseIntegers = (text: string) => parseTexts(text).map((item) => (item === null ? null : BigInt(item)));
  for (const type of [int8Array, numericArray]) types.setTypeParser(type, parseIntegers);
  return types;
}

const rowParser: Interceptor = {
  name: "holdfast-row-parser",
  transformRow: (context, query, row) => parseRow(context.resultParser, query, row),
};

/** Opens a pool on which bigint and numeric columns are bigints and timestamps are Dates. */
export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { poolSize = 20, statementTimeoutMilliseconds = STATEMENT_TIMEOUT_MILLISECONDS } = options;
  const given = clientConfig(options);
  const server = await withClient(given, (client) => inspectServer(client, options));
  const config = {
    ...given,
    isPooled: server.isPooled,
    types: exactIntegers(),
    connectionTimeoutMillis: Math.min(given.connectionTimeoutMillis, MAX_CONNECT_TIMEOUT_MILLISECONDS),
  };
  const settings = {
    schema: server.schema,
    statementTimeoutMilliseconds,
    lockTimeoutMilliseconds: 0,
    idleTimeoutMilliseconds: STATEMENT_TIMEOUT_MILLISECONDS,
  };
  const pool = await createPool(config.connectionString, {
    interceptors: [rowParser],
    maxPoolSize: poolSize,
    dangerouslyAllowForeignConnections: options.isInHostProgram ?? false,
    idleTimeout: 60_000,
    ...(server.isPooled && !given.isPooled && sharingConnections),
    connectionRetryLimit: 0,
    driverFactory: givingUpAfter(1.1 * statementTimeoutMilliseconds, pgDriver(config, settings)),
    // How long a query may still run once its connection is being ended.
    gracefulTerminationTimeout: 1000,
    // The default, DISCARD ALL, would undo the session's settings and cost a round trip.
    resetConnection: async () => {},
  });
  return Object.assign(
    withBoundedWait(pool, poolSize, options.waitTimeoutMilliseconds ?? WAIT_TIMEOUT_MILLISECONDS),
    server,
  );
}
