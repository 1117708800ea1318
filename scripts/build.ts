// Makes dist/, which is what an installed package runs: Node strips no types under node_modules.
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as jettonCode from "../src/dev/ton/jettons/code.ts";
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

// The local chain's jetton: two code cells and their licence, in place of a package with a hundred dependencies.
const sdk = "@ton-community/assets-sdk";
const licence = readFileSync(join(root, "node_modules", sdk, "LICENSE"), "utf8");
const cells = Object.entries(jettonCode).map(([name, boc]) => `export const ${name} = ${JSON.stringify(boc)};\n`);
writeFileSync(join(dist, "src/dev/ton/jettons/code.js"), `/*! From ${sdk}\n\n${licence}*/\n${cells.join("")}`);
