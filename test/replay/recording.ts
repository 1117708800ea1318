import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir, hostname, tmpdir } from "node:os";
import { dirname } from "node:path";

/** Recordings are kept for each version, because each released one must go on working. */
export const { version } = createRequire(import.meta.url)("../../package.json");

/** Keeps a file that exists, unless REPLACE=1. */
export function writeRecording(path: string, text: string) {
  if (existsSync(path) && process.env.REPLACE !== "1") return console.log(`Kept ${path}`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function withPayloadsDecoded(text: string): string {
  const inner = [...text.matchAll(/"data":"([^"]+)"/g)].map(([, data]) => Buffer.from(data, "base64").toString());
  return [text, ...inner.map(withPayloadsDecoded)].join("\n");
}

export function assertNothingLocal(text: string, secrets: string[]) {
  const decoded = withPayloadsDecoded(text);
  const local = [`@${hostname()}`, `${process.cwd()}/`, `${homedir()}/`, `${tmpdir()}/`, "127.0.0.1", ...secrets];
  const found = local.findIndex((each) => decoded.includes(each));
  if (found >= 0) throw new Error(`A recording holds something of this machine: item ${found} of the list`);
}
