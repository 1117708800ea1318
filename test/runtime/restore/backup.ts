import pg from "pg";

async function administer(databaseUrl: string, statements: (name: string) => string[]) {
  const client = new pg.Client(new URL("/postgres", databaseUrl).href);
  await client.connect();
  try {
    for (const statement of statements(new URL(databaseUrl).pathname.slice(1))) await client.query(statement);
  } finally {
    await client.end();
  }
}

/** Copies the database as it is now, and gives the function that puts the copy in its place. */
export async function takeBackup(databaseUrl: string) {
  await administer(databaseUrl, (name) => [
    `ALTER DATABASE ${name} ALLOW_CONNECTIONS false`,
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${name}'`,
    `CREATE DATABASE ${name}_backup TEMPLATE ${name}`,
    `ALTER DATABASE ${name} ALLOW_CONNECTIONS true`,
  ]);
  return () =>
    administer(databaseUrl, (name) => [
      `DROP DATABASE ${name} WITH (FORCE)`,
      `ALTER DATABASE ${name}_backup RENAME TO ${name}`,
    ]);
}
