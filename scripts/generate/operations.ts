import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../../src/db/pool.ts";
import { isSecret } from "../../src/settings/environment.ts";
import { root, run } from "../programs.ts";
import { objectOf, type Surface } from "./breaks.ts";

/** What operators and their scripts rely on: commands, settings and the SQL for reports. */

function sourcesMatching(pattern: RegExp): { file: string; text: string }[] {
  return globSync(join(root, "src/**/*.ts"))
    .toSorted()
    .map((file) => ({ file, text: readFileSync(file, "utf8") }))
    .filter(({ text }) => pattern.test(text));
}

async function exportsNamed(suffix: string): Promise<unknown[]> {
  const sources = sourcesMatching(new RegExp(`^export const \\w+${suffix}\\b`, "m"));
  const modules = await Promise.all(sources.map(({ file }) => import(file)));
  return modules.flatMap(Object.entries).flatMap(([name, value]) => (name.endsWith(suffix) ? [value] : []));
}

export function commandSurface(command: Command, parent = "holdfast"): Surface {
  const name = `${parent} ${command.name()}`;
  const valueShape = (choices?: string[]) => (choices ? { enum: choices } : { type: "string" });
  const shape = objectOf([
    ...command.registeredArguments.map(({ required, argChoices }, position) => ({
      name: `argument ${position + 1}`,
      shape: valueShape(argChoices),
      required,
    })),
    ...command.options.flatMap(({ long, short, required: takesValue, argChoices, mandatory }) =>
      [long, short].flatMap((flag) =>
        flag
          ? [
              {
                name: flag,
                shape: takesValue ? valueShape(argChoices) : { type: "flag" },
                required: mandatory && flag === long,
              },
            ]
          : [],
      ),
    ),
  ]);
  return Object.assign(
    { [name]: { direction: "in", shape } },
    ...command.commands.map((sub) => commandSurface(sub, name)),
  );
}

/** Importing the CLI would run it, so its help says which of the commands it has. */
export async function cliSurface(): Promise<Surface> {
  const help = await run([process.execPath, "src/cli/main.ts", "--help"], { cwd: root });
  const commands = (await exportsNamed("Command")).filter((value) => value instanceof Command);
  const listed = commands.filter((command) => new RegExp(`^  ${command.name()}\\b`, "m").test(help));
  return Object.assign({}, ...listed.map((command) => commandSurface(command)));
}

export function surfaceOfSettings(groups: z.ZodType[], otherNames: string[] = []): Surface {
  const isRequired = new Map(otherNames.map((name) => [name, false]));
  for (const group of groups) {
    const { properties = {}, required = [] } = z.toJSONSchema(group, { io: "input", unrepresentable: "any" });
    for (const name of Object.keys(properties)) {
      isRequired.set(name, isRequired.get(name) || required.includes(name));
      if (isSecret(name)) isRequired.set(`${name}_FILE`, false);
    }
  }
  const fields = [...isRequired.keys()].toSorted().map((name) => ({ name, required: isRequired.get(name) }));
  return { settings: { direction: "in", shape: objectOf(fields) } };
}

/** Every exported `…Settings` schema, and the TEMPORAL_ variables, which are read without one. */
export async function settingSurface(): Promise<Surface> {
  const groups = (await exportsNamed("Settings")).filter((value) => value instanceof z.ZodType);
  const temporalName = /(?<=env\.|setting: ")TEMPORAL_[A-Z_]+/;
  const otherNames = sourcesMatching(temporalName).flatMap(
    ({ text }) => text.match(new RegExp(temporalName, "g")) ?? [],
  );
  return surfaceOfSettings(groups, otherNames);
}

const reportTables = [
  "account_balances",
  "account_transactions",
  "audit_log",
  "deal_events",
  "deals",
  "game_sessions",
  "ledger_entries",
  "matchmaking_queue",
  "notification_outbox",
  "ton_transactions",
];

export async function reportSurface(db: Queryable): Promise<Surface> {
  const columns = await db.any(sql.type(z.object({ report: z.string(), name: z.string(), type: z.string() }))`
    SELECT table_name::text AS report, column_name::text AS name, udt_name::text AS type FROM information_schema.columns
    WHERE table_schema = current_schema() AND table_name = ANY(${sql.array(reportTables, "text")})
    ORDER BY table_name, ordinal_position`);
  return Object.fromEntries(
    [...Map.groupBy(columns, ({ report }) => report)].map(([report, own]) => [
      `table ${report}`,
      { direction: "out", shape: objectOf(own.map(({ name, type }) => ({ name, shape: { type } }))) },
    ]),
  );
}
