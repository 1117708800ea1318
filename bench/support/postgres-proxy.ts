import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { pipeline, Transform } from "node:stream";
import { LOOPBACK } from "../../src/dev/stack/ports.ts";

/** The statements of a transaction, grouped by round trip. A statement outside one is a transaction by itself. */
export type RoundTrips = string[][];

/** Calls `onMessage` for each whole message that a client sends, with its type and the first strings of its body. */
function messageReader(onMessage: (type: string, strings: string[]) => void): (chunk: Buffer) => void {
  let unread = Buffer.alloc(0);
  // Only the first message has no type before its length.
  let typeBytes = 0;
  return (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= typeBytes + 4 && unread.length >= typeBytes + unread.readUInt32BE(typeBytes)) {
      const end = typeBytes + unread.readUInt32BE(typeBytes);
      onMessage(unread.toString("latin1", 0, typeBytes), unread.toString("latin1", typeBytes + 4, end).split("\0", 2));
      unread = unread.subarray(end);
      typeBytes = 1;
    }
  };
}

/** Follows one connection, and calls `onRoundTrip` whenever the client has sent all for which it will now wait. */
function roundTripReader(onRoundTrip: (statements: string[]) => void): (chunk: Buffer) => void {
  const texts = new Map<string, string>();
  const statements: string[] = [];
  return messageReader((type, [first = "", second = ""]) => {
    // Parse, Bind, a simple Query and Sync.
    if (type === "P") texts.set(first, second);
    if (type === "B") statements.push(texts.get(second) ?? second);
    if (type === "Q") statements.push(first);
    if (type === "Q" || type === "S") onRoundTrip(statements.splice(0));
  });
}

/** Watches the wire, BEGIN and COMMIT included, and can slow it down. It needs a connection without TLS. */
export function postgresProxy(defer: (cleanUp: () => unknown) => void) {
  let recorded: RoundTrips[] | undefined;
  const proxy = {
    statements: 0,
    /** Added to each round trip. */
    delayMilliseconds: 0,
    /** Gives the transactions that end while `work` runs. */
    async record(work: () => Promise<unknown>): Promise<RoundTrips[]> {
      const transactions: RoundTrips[] = [];
      recorded = transactions;
      await work().finally(() => {
        recorded = undefined;
      });
      return transactions;
    },
    /** Gives the URL to use in place of the database's own. */
    async through(databaseUrl: string): Promise<string> {
      const url = new URL(databaseUrl);
      const postgres = { host: url.hostname, port: Number(url.port || 5432), noDelay: true };
      const server = createServer({ noDelay: true }, (client) => {
        pipeline(client, watchConnection(), connect(postgres), client, () => {});
      });
      await once(server.listen(0, LOOPBACK), "listening");
      defer(() => server.close());
      url.host = `${LOOPBACK}:${(server.address() as AddressInfo).port}`;
      url.searchParams.set("sslmode", "disable");
      return url.href;
    },
  };

  function watchConnection(): Transform {
    const transaction: RoundTrips = [];
    let endsRoundTrip = false;
    const read = roundTripReader((statements) => {
      endsRoundTrip = true;
      proxy.statements += statements.length;
      transaction.push(statements);
      const isOpen =
        transaction[0]?.[0]?.startsWith("START TRANSACTION") && !/^(COMMIT|ROLLBACK)$/.test(statements.at(-1) ?? "");
      if (isOpen) return;
      const ended = transaction.splice(0);
      recorded?.push(ended);
    });
    return new Transform({
      transform(chunk: Buffer, _encoding, pass) {
        endsRoundTrip = false;
        read(chunk);
        if (endsRoundTrip && proxy.delayMilliseconds > 0) setTimeout(pass, proxy.delayMilliseconds, null, chunk);
        else pass(null, chunk);
      },
    });
  }
  return proxy;
}

export function mentions(transaction: RoundTrips, text: string): boolean {
  return transaction.flat().some((statement) => statement.includes(text));
}
