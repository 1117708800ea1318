import { defineConfig } from "vitest/config";

/** Those that drive a browser, restart real servers or wait on Temporal's own. `npm run test:system` runs them. */
export const systemTests = [
  "test/cli/{going-live,rescue}.test.ts",
  "test/client/**/*.test.ts",
  "test/db/hosted.test.ts",
  "test/deploy/**/*.test.ts",
  "test/docs/blocks.test.ts",
  "test/e2e/stack.test.ts",
  "test/oversight/reconciliation/{incremental,workflows}.test.ts",
  "test/runtime/approvals/theft.test.ts",
  "test/rails/ton/{leaked-key,rotation}.test.ts",
  "test/runtime/restore/**/*.test.ts",
  "test/web/{approvals,console,pay,play,statement}.test.ts",
  "test/treasury/jettons.test.ts",
  "test/workflows/usdt/failures.test.ts",
  "test/workflows/matchmaking/races.test.ts",
];

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: systemTests,
    globalSetup: ["test/support/global-setup.ts"],
    // Tests start real servers, and must hold on a small, busy machine.
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 180_000,
    teardownTimeout: 30_000,
    expect: { poll: { timeout: 60_000, interval: 50 } },
  },
});
