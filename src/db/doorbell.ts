import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { parseDatabaseUrl } from "./connection.ts";

export type Doorbell = {
  /** Returns once the channel has been notified since the last wait, or after the timeout. */
  wait(timeoutMilliseconds: number, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
};

/** Listens on a Postgres channel. It only shortens a poll: without its connection, each wait simply times out. */
export function openDoorbell(databaseUrl: string, channel: string): Doorbell {
  let listener: pg.Client | null = null;
  let rung = new AbortController();

  async function listen(): Promise<void> {
    const client = new pg.Client({
      ...parseDatabaseUrl(databaseUrl),
      connectionTimeoutMillis: 5000,
      query_timeout: 5000,
    });
    const drop = () => {
      if (listener === client) listener = null;
      client.end().catch(() => {});
    };
    listener = client;
    client.on("error", drop).on("notification", () => rung.abort());
    try {
      await client.connect();
      await client.query(`LISTEN ${client.escapeIdentifier(channel)}`);
      // Something may have been committed while nobody listened.
      rung.abort();
    } catch {
      drop();
    }
  }

  return {
    async wait(timeoutMilliseconds, signal) {
      if (!listener) await listen();
      await sleep(timeoutMilliseconds, null, { signal: AbortSignal.any([signal, rung.signal]) }).catch(() => {});
      rung = new AbortController();
    },
    async close() {
      await listener?.end();
    },
  };
}
