import type pg from "pg";
import { BackendTerminatedError, createDriverFactory, type DriverCommand, type DriverFactory } from "slonik";
import { type ClientConfig, connectClient, createClient } from "./client.ts";
import { joinRoundTrips, keepingNoState, SEVERAL, type Send, type Statement, sendSeveral } from "./round-trips.ts";
import { applyToSession, type SessionSettings, settingsForTransaction } from "./session-settings.ts";

/** Slonik sends no ROLLBACK on a connection that it knows to be gone. */
function forSlonik(error: Error): Error {
  const isGone = /connection terminated/i.test(error.message) || (error as pg.DatabaseError).code === "57P01";
  return isGone ? new BackendTerminatedError(error) : error;
}

/** Slonik's driver for `pg`, but one that can send several statements in a round trip. */
export function pgDriver(config: ClientConfig, settings: SessionSettings): DriverFactory {
  return createDriverFactory(async () => ({
    async createPoolClient({ clientEventEmitter }) {
      const client = createClient(config);
      let send: Send = keepingNoState(client, settingsForTransaction(settings));
      client.on("error", (error) => {
        if (clientEventEmitter.listenerCount("error") > 0) clientEventEmitter.emit("error", forSlonik(error));
      });
      return {
        // Each connection asks for itself, since a host name can come to lead to a pooler.
        connect: () =>
          connectClient(client, config, async () => {
            if (!config.isPooled && (await applyToSession(client, settings))) send = joinRoundTrips(client);
          }),
        end: () => client.end(),
        async query(text, values = [], options) {
          try {
            const name = options?.name;
            const answer = name === SEVERAL ? sendSeveral(send, values as Statement[]) : send({ name, text, values });
            const { command, fields, rowCount, rows } = await answer;
            const columns = fields.map(({ name, dataTypeID }) => ({ name, dataTypeId: dataTypeID }));
            return { command: command as DriverCommand, fields: columns, rowCount, rows };
          } catch (error) {
            throw forSlonik(error as Error);
          }
        },
        stream() {
          throw new TypeError("Read in batches: a stream would hold its connection and its snapshot");
        },
      };
    },
  }));
}
