// For `npm run ts`: the package's exports name dist/, which a checkout has not built, so they are taken from src/.
import { registerHooks } from "node:module";

registerHooks({
  resolve(specifier, context, next) {
    const name = /^holdfast\/(client|ledger)$/.exec(specifier)?.[1];
    return next(name ? new URL(`../src/${name}/index.ts`, import.meta.url).href : specifier, context);
  },
});
