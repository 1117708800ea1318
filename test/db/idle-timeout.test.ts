import { once } from "node:events";
import { connect, createServer } from "node:net";
import { sql } from "slonik";
import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../src/db/pool.ts";
import { isDatabaseUnavailable } from "../../src/db/unavailable.ts";
import { createTestDatabase } from "../support/database.ts";

test("a commit that is never answered counts as Postgres being unavailable", async () => {
  const database = await createTestDatabase({ migrated: false });
  const url = new URL(database.url);
  const port = Number(url.port);
  let isSilent = false;
  const proxy = createServer((socket) => {
    const upstream = connect(port, "127.0.0.1");
    for (const end of [socket, upstream])
      end.on("error", () => {}).on("close", () => [socket, upstream].map((each) => each.destroy()));
    socket.pipe(upstream);
    upstream.on("data", (reply) => isSilent || socket.write(reply));
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  url.port = proxy.address().port;
  const db = await openDatabase({ databaseUrl: url.href, statementTimeoutMilliseconds: 1000 });
  onTestFinished(async () => {
    await db.end();
    proxy.close();
    await database.close();
  });

  const committing = db.transaction(async (tx) => {
    await tx.query(sql.unsafe`SELECT 1`);
    isSilent = true;
  });
  expect(await committing.catch((error) => isDatabaseUnavailable(error) || error)).toBe(true);
});
