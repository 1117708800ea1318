import "./older-node.ts";
import pg from "pg";
import {
  type CommonQueryMethods,
  createPool,
  type DatabasePool,
  type DatabaseTransactionConnection,
  type Interceptor,
  type QueryResultRow,
  SchemaValidationError,
} from "slonik";
import { parseDatabaseUrl } from "./connection.ts";
import { pgDriver } from "./driver.ts";
import { givingUpAfter } from "./silence.ts";

export type Database = DatabasePool;
export type Transaction = DatabaseTransactionConnection;
/** Either of the two above, for reads that do not care. */
export type Queryable = CommonQueryMethods;

export type DatabaseOptions = {
  databaseUrl: string;
  poolSize?: number;
  statementTimeoutMilliseconds?: number;
  /** Slonik refuses a query made while another connection's transaction is open, even one of a host's own pool. */
  isInHostProgram?: boolean;
};

/** Below the activities' start-to-close timeout, so that an abandoned attempt does not hold its locks for long. */
const STATEMENT_TIMEOUT_MILLISECONDS = 20_000;
const CONNECT_TIMEOUT_MILLISECONDS = 5_000;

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

const camelCaseNames = new Map<string, string>();

function camelCase(column: string): string {
  let name = camelCaseNames.get(column);
  if (name === undefined) {
    name = column.replace(/_([a-z0-9])/g, (_, letter: string) => letter.toUpperCase());
    camelCaseNames.set(column, name);
  }
  return name;
}

/** Gives rows camelCase keys and checks them against the schema in `sql.type`, which slonik leaves to us. */
const rowParser: Interceptor = {
  name: "holdfast-row-parser",
  transformRow(context, query, row) {
    const renamed: QueryResultRow = {};
    for (const [column, value] of Object.entries(row)) renamed[camelCase(column)] = value;
    if (!context.resultParser) return renamed;
    const result = context.resultParser["~standard"].validate(renamed);
    if (result instanceof Promise) throw new TypeError("A row schema must be synchronous");
    if (result.issues) throw new SchemaValidationError(query, renamed, result.issues);
    return result.value as QueryResultRow;
  },
};

/** The pool connects only on its first use, which is too late to tell of a wrong URL. */
async function assertReachable(config: pg.ClientConfig): Promise<void> {
  const client = new pg.Client(config).on("error", () => {});
  // Not awaited: a connection that failed half way may never say that it has ended.
  await client.connect().finally(() => void client.end());
}

/** Opens a pool on which bigint and numeric columns are bigints and timestamps are Dates. */
export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { databaseUrl, poolSize = 20, statementTimeoutMilliseconds = STATEMENT_TIMEOUT_MILLISECONDS } = options;
  const config = {
    ...parseDatabaseUrl(databaseUrl),
    types: exactIntegers(),
    connectionTimeoutMillis: CONNECT_TIMEOUT_MILLISECONDS,
    statement_timeout: statementTimeoutMilliseconds,
    idle_in_transaction_session_timeout: STATEMENT_TIMEOUT_MILLISECONDS,
  };
  await assertReachable(config);
  return createPool(config.connectionString, {
    interceptors: [rowParser],
    maxPoolSize: poolSize,
    dangerouslyAllowForeignConnections: options.isInHostProgram ?? false,
    idleTimeout: 60_000,
    driverFactory: givingUpAfter(1.1 * statementTimeoutMilliseconds, pgDriver(config)),
    // How long a query may still run once its connection is being ended.
    gracefulTerminationTimeout: 1000,
    // No session state is ever set, so the default DISCARD ALL would only cost a round trip.
    resetConnection: async () => {},
  });
}
