import { Command } from "commander";

export const migrateCommand = new Command("migrate")
  .description("bring the database's schema up to date; safe to run twice at once")
  .action(async () => {
    const { commandContext } = await import("./environment.ts");
    const { readSettings } = await import("../settings/read.ts");
    const { databaseSettings, logSettings } = await import("../settings/groups.ts");
    const { migrate } = await import("../db/migrate.ts");
    const { database } = readSettings(commandContext().env, { log: logSettings, database: databaseSettings });
    const applied = await migrate(database);
    console.log(applied.length > 0 ? `Applied: ${applied.join(", ")}` : "The schema is up to date");
  });
