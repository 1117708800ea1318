// Writes schemas/, and adds what is new to the baseline of promises. It refuses to write over a broken promise.
import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { migrate } from "../src/db/migrate.ts";
import { openDatabase } from "../src/db/pool.ts";
import { startPostgres } from "../src/dev/stack/servers/postgres.ts";
import { BASELINE, generate, writeGenerated } from "./generate/files.ts";
import { root } from "./programs.ts";

const { values } = parseArgs({ options: { "accept-breaks": { type: "boolean", default: false } } });
const acceptBreaks = values["accept-breaks"];

const dataDir = mkdtempSync(join(tmpdir(), "holdfast-generate-"));
const postgres = await startPostgres({ dataDir, password: randomUUID(), fsync: false });
try {
  await migrate(postgres.url);
  const db = await openDatabase({ databaseUrl: postgres.url });
  const generated = await generate(db).finally(() => db.end());
  const breaks = writeGenerated(root, generated, acceptBreaks);
  if (breaks.length > 0) console.error(["These changes break existing callers:", ...breaks].join("\n  "));
  if (breaks.length === 0 || acceptBreaks) {
    console.log(`Wrote schemas/ and ${BASELINE}, with ${Object.keys(generated.surface).length} promises.`);
  } else {
    console.error("Nothing was written. For what was never released: npm run generate -- --accept-breaks");
    process.exitCode = 1;
  }
} finally {
  await postgres.stop();
  rmSync(dataDir, { recursive: true, force: true });
}
