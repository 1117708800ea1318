// `holdfast/ledger` runs on its caller's Node.
if (!Object.hasOwn(URL, "parse")) {
  throw new Error(`holdfast/ledger needs Node 20.18, or 22.1 or later, and this is ${process.version}.`);
}

// The one thing that slonik and the ledger need and Node 20 lacks.
if (!Object.hasOwn(Promise, "withResolvers")) {
  Object.defineProperty(Promise, "withResolvers", {
    configurable: true,
    writable: true,
    value(this: PromiseConstructor) {
      let resolvers = {};
      const promise = new this((resolve, reject) => {
        resolvers = { resolve, reject };
      });
      return { promise, ...resolvers };
    },
  });
}

export {};
