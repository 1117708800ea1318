import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Database } from "../../src/db/pool.ts";
import { root } from "../programs.ts";
import { findBreaks, type Surface } from "./breaks.ts";
import { dumpSchema } from "./database.ts";
import { exportSurface } from "./exports.ts";
import { httpSurface, readOpenApi } from "./http.ts";
import { messageSchemas } from "./messages.ts";
import { cliSurface, reportSurface, settingSurface } from "./operations.ts";

export const BASELINE = "test/compatibility/baseline.json";

export type Generated = {
  /** The text of each file in schemas/. */
  files: Record<string, string>;
  /** All that outside programs can rely on today. */
  surface: Surface;
};

/** `db` has every migration. */
export async function generate(db: Database): Promise<Generated> {
  const [openApi, messages] = [await readOpenApi(db), messageSchemas()];
  const print = (value: unknown) => `${JSON.stringify(value, null, 2)}\n`;
  const files: Record<string, string> = {
    "schemas/openapi.json": print(openApi),
    "schemas/database.sql": await dumpSchema(db),
  };
  const surface = {
    ...httpSurface(openApi),
    ...exportSurface(root),
    ...(await cliSurface()),
    ...(await settingSurface()),
    ...(await reportSurface(db)),
  };
  for (const [name, message] of Object.entries(messages)) {
    files[`schemas/messages/${name}.json`] = print(message.shape);
    surface[`message ${name}`] = message;
  }
  return { files, surface };
}

export function readBaseline(folder = root): Surface {
  return JSON.parse(readFileSync(join(folder, BASELINE), "utf8"));
}

/** One line to a promise, so that a diff names what has changed. */
function printBaseline(surface: Surface): string {
  const withoutProse = (key: string, value: unknown) =>
    (["description", "title", "$schema"].includes(key) && typeof value === "string") ||
    (key === "examples" && Array.isArray(value))
      ? undefined
      : value;
  const lines = Object.keys(surface)
    .toSorted()
    .map((name) => `${JSON.stringify(name)}: ${JSON.stringify(surface[name], withoutProse)}`);
  return `{\n${lines.join(",\n")}\n}\n`;
}

/** Writes the schemas and adds to the baseline. Where a promise is broken, it writes nothing and gives the breaks. */
export function writeGenerated(folder: string, { files, surface }: Generated, acceptBreaks: boolean): string[] {
  const breaks = existsSync(join(folder, BASELINE))
    ? findBreaks(readBaseline(folder), surface)
    : [`${BASELINE} is missing`];
  if (breaks.length > 0 && !acceptBreaks) return breaks;
  rmSync(join(folder, "schemas"), { recursive: true, force: true });
  for (const [file, text] of Object.entries({ ...files, [BASELINE]: printBaseline(surface) })) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }
  return breaks;
}
