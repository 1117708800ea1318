import "./older-node.ts";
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
import { driverThatGivesUpAfter } from "./silence.ts";

export type Database = DatabasePool;
export type Transaction = DatabaseTransactionConnection;
/** Either of the two above, for reads that do not care. */
export type Queryable = CommonQueryMethods;

export type DatabaseOptions = { databaseUrl: string; poolSize?: number; statementTimeoutMilliseconds?: number };

/** Below the activities' start-to-close timeout, so that an abandoned attempt does not hold its locks for long. */
const STATEMENT_TIMEOUT_MILLISECONDS = 20_000;

// Slonik's own parser reads NUMERIC, and so SUM(bigint), as a float. BigInt throws on a fraction instead.
const typeParsers = [
  { name: "int8", parse: BigInt },
  { name: "numeric", parse: BigInt },
];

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

/** Opens a pool on which bigint and numeric columns are bigints and timestamps are Dates. */
export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { databaseUrl, poolSize = 20, statementTimeoutMilliseconds = STATEMENT_TIMEOUT_MILLISECONDS } = options;
  const { connectionString, ssl } = parseDatabaseUrl(databaseUrl);
  return createPool(connectionString, {
    ...(ssl && { ssl }),
    typeParsers,
    interceptors: [rowParser],
    maxPoolSize: poolSize,
    idleTimeout: 60_000,
    statementTimeout: statementTimeoutMilliseconds,
    driverFactory: driverThatGivesUpAfter(1.1 * statementTimeoutMilliseconds),
    // How long a query may still run once its connection is being ended.
    gracefulTerminationTimeout: 1000,
    idleInTransactionSessionTimeout: STATEMENT_TIMEOUT_MILLISECONDS,
    // No session state is ever set, so the default DISCARD ALL would only cost a round trip.
    resetConnection: async () => {},
  });
}
