import { TestWorkflowEnvironment } from "@temporalio/testing";
import { findTemporalBinary } from "../../src/dev/stack/servers/temporal-binaries.ts";

export async function startTemporal(
  server: "timeSkipping" | "dev",
  dynamicConfig: string[] = [],
  temporalFile?: string,
) {
  const { path } = await findTemporalBinary(server === "dev" ? "cli" : "test-server");
  const executable = { type: "existing-path", path } as const;
  const extraArgs = dynamicConfig.flatMap((setting) => ["--dynamic-config-value", setting]);
  if (temporalFile) {
    extraArgs.push("--db-filename", temporalFile, "--sqlite-pragma=journal_mode=wal", "--sqlite-pragma=synchronous=0");
  }
  return server === "dev"
    ? TestWorkflowEnvironment.createLocal({
        server: { executable, extraArgs, log: { format: "pretty", level: "never" } },
      })
    : TestWorkflowEnvironment.createTimeSkipping({ server: { executable } });
}
