import { defineConfig } from "vitest/config";
import tests from "../../vitest.config.ts";

/** The recorders need what the tests need, but `npm test` must never run them. */
export default defineConfig({ test: { ...tests.test, include: ["test/*/record.ts"], testTimeout: 900_000 } });
