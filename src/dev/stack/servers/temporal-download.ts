// A process of its own, since the SDK downloads only as a part of starting a server, and that installs its Runtime.
import { TestWorkflowEnvironment } from "@temporalio/testing";

const [kind, version = "", downloadDir = ""] = process.argv.slice(2);
const server = { executable: { type: "cached-download", downloadDir, version: `v${version}` } } as const;
try {
  const started = await (kind === "cli"
    ? TestWorkflowEnvironment.createLocal({ server })
    : TestWorkflowEnvironment.createTimeSkipping({ server }));
  await started.teardown();
  process.exit(0);
} catch (error) {
  console.error(String(error).split("\n")[0]);
  process.exit(1);
}
