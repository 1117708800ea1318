import { fileURLToPath } from "node:url";
import { NativeConnection, Worker } from "@temporalio/worker";

const worker = await Worker.create({
  connection: await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS ?? "" }),
  taskQueue: process.argv[2] ?? "",
  activities: { nothing: async () => {} },
  workflowsPath: fileURLToPath(new URL("empty-workflow.ts", import.meta.url)),
});
console.log("The worker is up");
await worker.run();
process.exit(0);
