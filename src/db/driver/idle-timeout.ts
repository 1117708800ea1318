import type { DriverClient, DriverFactory } from "slonik";

/**
 * Postgres enforces the statement timeout, so it is no help where the connection is half open: the query would wait
 * for ever. This driver ends such a connection, and the idle ones too, which are most likely as dead.
 */
export function givingUpAfter(idleTimeoutMilliseconds: number, createDriver: DriverFactory): DriverFactory {
  return async (options) => {
    const driver = await createDriver(options);
    const clients = new Set<DriverClient>();

    function giveUp(silent: DriverClient): void {
      const idle = [...clients].filter((client) => client.state() === "IDLE");
      for (const client of [...idle, silent]) client.destroy().catch(() => {});
    }

    return {
      async createClient() {
        const client = await driver.createClient();
        clients.add(client);
        client.on("destroy", () => clients.delete(client));
        return {
          ...client,
          query(...args) {
            const timer = setTimeout(giveUp, idleTimeoutMilliseconds, client);
            return client.query(...args).finally(() => clearTimeout(timer));
          },
        };
      },
    };
  };
}
