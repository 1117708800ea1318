import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../../src/dev/stack/ports.ts";
import { temporaryFolder } from "../support/stack.ts";
import { compose, environmentOf } from "./compose-file.ts";
import { run } from "./servers.ts";

// The Postgres that comes with the project has no pg_dump, and a pg_dump reads no newer server than itself.
const programs = spawnSync("pg_config", ["--bindir"], { encoding: "utf8" }).stdout?.trim();
const hasPostgres = programs && spawnSync(join(programs, "initdb"), ["--version"]).status === 0;
const NOBODY = 65_534;
const passwords = { POSTGRES_PASSWORD: "super", TEMPORAL_DB_PASSWORD: "witness" };

describe.skipIf(!hasPostgres)("the job that moves Temporal's databases, on this machine's Postgres", () => {
  const stops = [];
  let folder: string;
  let old: Awaited<ReturnType<typeof startCluster>>, fresh: typeof old;

  async function startCluster(name: string) {
    const [data, port] = [join(folder, name), await freePort()];
    const options = { cwd: folder, stdio: "ignore", ...(process.getuid() === 0 && { uid: NOBODY, gid: NOBODY }) };
    const call = (program, ...args) => execFileSync(join(programs, program), ["-D", data, ...args], options);
    call("initdb", "--no-sync", "--username=postgres", "--auth=scram-sha-256", `--pwfile=${folder}/password`);
    call("pg_ctl", "start", "-o", `-p ${port} -h 127.0.0.1 -k '' -F`);
    stops.push(() => call("pg_ctl", "stop", "-m", "immediate"));
    const env = { ...passwords, PGHOST: "127.0.0.1", PGPORT: `${port}`, PGUSER: "postgres", PGPASSWORD: "super" };
    async function psql(...args: string[]) {
      const { code, output } = await run(join(programs, "psql"), ["-XqtA", "-v", "ON_ERROR_STOP=1", ...args], env);
      expect(code, output).toBe(0);
      return output.trim();
    }
    const asTemporal = (database, query) => psql(`user=temporal password=witness dbname=${database}`, "-c", query);
    return { port, psql, asTemporal };
  }

  const move = (path = "") =>
    run("sh", [`.${compose.services["temporal-move"].entrypoint[1]}`], {
      ...environmentOf("temporal-move", passwords),
      ...{ OLD_HOST: "127.0.0.1", OLD_PORT: `${old.port}`, NEW_HOST: "127.0.0.1", NEW_PORT: `${fresh.port}` },
      PATH: `${path}${programs}:${process.env.PATH}`,
    });
  const makeDatabases = (cluster) => cluster.psql("-f", "deploy/temporal-postgres-init.sql");
  const rowsIn = (cluster, database) => cluster.asTemporal(database, "SELECT count(*) FROM executions");

  beforeAll(async () => {
    folder = temporaryFolder();
    chmodSync(folder, 0o777);
    writeFileSync(join(folder, "password"), passwords.POSTGRES_PASSWORD, { mode: 0o644 });
    [old, fresh] = [await startCluster("old"), await startCluster("new")];
    await makeDatabases(fresh);
  });

  afterAll(() => {
    for (const stop of stops) stop();
    rmSync(folder, { recursive: true, force: true });
  });

  test("does nothing in a new deployment", async () => {
    expect(await move()).toEqual({ code: 0, output: "" });
  });

  test("shuts the old Temporal out, and copies every row, also after a dump that failed", async () => {
    await makeDatabases(old);
    for (const database of ["temporal", "temporal_visibility"]) {
      const tables = "CREATE TABLE executions AS SELECT generate_series(1, 1000) AS id";
      await old.asTemporal(
        database,
        `CREATE EXTENSION btree_gin; ${tables}; CREATE INDEX ON executions USING gin (id)`,
      );
    }
    const url = `postgresql://temporal:witness@127.0.0.1:${old.port}/temporal`;
    const server = new pg.Client(url).on("error", () => {});
    await server.connect();

    mkdirSync(join(folder, "broken"));
    const failsOnSecond = `#!/bin/sh\ncase "$*" in *visibility*) exit 1;; esac\nexec ${programs}/pg_dump "$@"\n`;
    writeFileSync(join(folder, "broken", "pg_dump"), failsOnSecond, { mode: 0o755 });
    expect((await move(`${folder}/broken:`)).code).toBe(1);
    await expect(server.query("DELETE FROM executions")).rejects.toThrow();
    await expect(new pg.Client(url).connect()).rejects.toThrow("not permitted to log in");

    expect(await move()).toEqual({ code: 0, output: expect.stringContaining("Copied the database temporal_vis") });
    expect([await rowsIn(fresh, "temporal"), await rowsIn(fresh, "temporal_visibility")]).toEqual(["1000", "1000"]);
    expect(await old.psql("-d", "temporal_moved", "-c", "SELECT count(*) FROM executions")).toBe("1000");
    expect(await move()).toEqual({ code: 0, output: "" });
  });

  test("a base backup from before the move does not take Temporal back", async () => {
    await fresh.asTemporal("temporal", "INSERT INTO executions VALUES (1001)");
    for (const name of ["temporal", "temporal_visibility"]) {
      await old.psql("-c", `ALTER DATABASE ${name}_moved RENAME TO ${name}`);
    }
    expect(await move()).toEqual({ code: 0, output: expect.stringContaining("keeps it") });
    expect(await rowsIn(fresh, "temporal")).toBe("1001");
  });
});
