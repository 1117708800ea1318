// npm's `prepare`: builds dist/ where this is about to become a package. It may run on Node 20.
import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const { npm_command: command, npm_config_local_prefix: project } = process.env;

// A checkout runs from its sources. In an install from git, the project is the one that depends on Holdfast.
const isOwnProject = project !== undefined && existsSync(project) && realpathSync(project) === root;
if (!isOwnProject || ["pack", "publish", "link"].includes(command)) {
  const ownNode = join(root, "node_modules/node/bin/node");
  const [program, ...args] = existsSync(ownNode) ? [ownNode] : ["sh", "scripts/run.sh", "node"];
  // The flags of this npm command, such as --dry-run, are not meant for the install that a fresh clone needs first.
  const env = { ...process.env, npm_config_dry_run: "false", npm_config_global: "false", npm_config_json: "false" };
  const { status } = spawnSync(program, [...args, "scripts/build.ts"], { cwd: root, env, stdio: ["ignore", 2, 2] });
  process.exitCode = status ?? 1;
}
