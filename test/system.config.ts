import { defineConfig } from "vitest/config";
import base, { systemTests } from "../vitest.config.ts";

export default defineConfig({ test: { ...base.test, include: systemTests, exclude: [] } });
