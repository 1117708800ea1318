import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { clientConfig, connectClient, createClient } from "./driver/client.ts";
import type { Server } from "./driver/server.ts";
import { scopedName } from "./schema.ts";

const POOLED_POLL_MILLISECONDS = 200;

export type Listener = {
  /** Returns once the channel has been notified since the last wait, or after the timeout. */
  wait(timeoutMilliseconds: number, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
};

/**
 * Listens on a Postgres channel. It only shortens a poll: without its connection, each wait simply times out. Behind a
 * pooler LISTEN would stay on a connection that others use, so there the waits are short instead.
 */
export function openListener(
  databaseUrl: string,
  channel: string,
  { schema, isPooled }: Pick<Server, "schema" | "isPooled"> = { schema: "public", isPooled: false },
): Listener {
  const config = clientConfig({ databaseUrl });
  let listener: pg.Client | null = null;
  let rung = new AbortController();

  async function listen(): Promise<void> {
    const client = createClient(config);
    const drop = () => {
      if (listener === client) listener = null;
      client.end().catch(() => {});
    };
    listener = client;
    client.on("error", drop).on("notification", () => rung.abort());
    try {
      await connectClient(client, config, () =>
        client.query(`LISTEN ${client.escapeIdentifier(scopedName(channel, schema))}`),
      );
      // Something may have been committed while nobody listened.
      rung.abort();
    } catch {
      drop();
    }
  }

  return {
    async wait(timeoutMilliseconds, signal) {
      if (!listener && !isPooled) await listen();
      const pause = isPooled ? Math.min(timeoutMilliseconds, POOLED_POLL_MILLISECONDS) : timeoutMilliseconds;
      await sleep(pause, null, { signal: AbortSignal.any([signal, rung.signal]) }).catch(() => {});
      rung = new AbortController();
    },
    async close() {
      await listener?.end();
    },
  };
}
