// Makes dist/, which is what an installed package runs: Node strips no types under node_modules.
import { execFileSync } from "node:child_process";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUILT_BUNDLE, bundleWorkflows } from "../src/worker/bundle.ts";

process.noDeprecation = true;
const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");

rmSync(dist, { recursive: true, force: true });
// All output goes to standard error, since `npm pack` prints its result on standard output.
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--project", "tsconfig.build.json"], {
  cwd: root,
  stdio: ["ignore", 2, 2],
});
// Migrations, pages and styles, each where the code beside it looks for it.
cpSync(join(root, "src"), join(dist, "src"), {
  recursive: true,
  filter: (path) => !/(\.ts|tsconfig\.json)$/.test(path),
});
writeFileSync(join(dist, BUILT_BUNDLE), (await bundleWorkflows()).code);
