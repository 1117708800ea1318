import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { pipeline } from "node:stream";
import { LOOPBACK } from "../../src/dev/stack/ports.ts";
import type { Bench } from "../support/part.ts";

/** A simple query, and the execution of an extended one. */
const STATEMENT_MESSAGES = new Set(Buffer.from("QE"));

function onStatement(client: Socket, count: () => void): void {
  let unread = Buffer.alloc(0);
  // Only the first message has no type before its length.
  let typeBytes = 0;
  client.on("data", (chunk: Buffer) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= typeBytes + 4 && unread.length >= typeBytes + unread.readUInt32BE(typeBytes)) {
      if (STATEMENT_MESSAGES.has(unread.readUInt8(0))) count();
      unread = unread.subarray(typeBytes + unread.readUInt32BE(typeBytes));
      typeBytes = 1;
    }
  });
}

/** Counts statements on the wire, BEGIN and COMMIT included, so it needs a connection without TLS. */
export function statementCounter(bench: Bench) {
  let statements = 0;
  return {
    statements: () => statements,
    async through(databaseUrl: string): Promise<string> {
      const url = new URL(databaseUrl);
      const postgres = { host: url.hostname, port: Number(url.port || 5432), noDelay: true };
      const server = createServer({ noDelay: true }, (client) => {
        onStatement(client, () => statements++);
        pipeline(client, connect(postgres), client, () => {});
      });
      await once(server.listen(0, LOOPBACK), "listening");
      bench.defer(() => server.close());
      url.host = `${LOOPBACK}:${(server.address() as AddressInfo).port}`;
      url.searchParams.set("sslmode", "disable");
      return url.href;
    },
  };
}
