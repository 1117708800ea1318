type Proxy = { whileAway(work: () => Promise<unknown>): Promise<Date> };

/** Takes Postgres away from Holdfast. The simulation's own reads and checks keep clear of that. */
export function createOutages(proxy: Proxy) {
  const inFlight = new Set<Promise<unknown>>();
  let outage: Promise<unknown> | undefined;

  return {
    async avoid<T>(work: () => Promise<T>): Promise<T> {
      while (outage) await outage;
      const running = work();
      inFlight.add(running);
      return running.finally(() => inFlight.delete(running));
    },

    /** Gives the last moment of the outage. */
    async during(work: () => Promise<unknown>): Promise<Date> {
      while (outage) await outage;
      const lasting = Promise.allSettled(inFlight).then(() => proxy.whileAway(work));
      outage = lasting
        .finally(() => {
          outage = undefined;
        })
        .catch(() => {});
      return lasting;
    },
  };
}
