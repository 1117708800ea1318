import pg from "pg";

/** The rows of the last statement, on a connection that has none of Holdfast's settings. */
export async function queryOn(url: string, statements: string) {
  const client = new pg.Client(url);
  await client.connect();
  const results = await client.query(statements).finally(() => client.end());
  return [results].flat().at(-1).rows;
}
