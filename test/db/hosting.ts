import { randomBytes } from "node:crypto";
import { chmodSync, chownSync, copyFileSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runChild, startChild } from "../../src/dev/stack/child.ts";
import { freePort, LOOPBACK, retryOnTakenPort } from "../../src/dev/stack/ports.ts";
import { makeCertificates } from "../deploy/network.ts";
import { queryOn } from "./query.ts";

const binFolder = process.env.OLDEST_POSTGRES_BIN ?? "/usr/lib/postgresql/15/bin";
const pgbouncer = [...(process.env.PATH ?? "").split(":"), "/usr/sbin"]
  .map((folder) => join(folder, "pgbouncer"))
  .find(existsSync);
const NOBODY = 65534;
/** Neither program runs as root. */
const runAs = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};

/** For `describe.skipIf`. In CI nothing is skipped, so `startHosting` fails instead. */
export function lacksHosting(): boolean {
  if ((pgbouncer && existsSync(binFolder)) || process.env.CI === "true") return false;
  process.stderr.write("Skipping the tests on Postgres 15 and PgBouncer: install postgresql-15 and pgbouncer\n");
  return true;
}

/** The oldest Postgres that Holdfast promises, with TLS and unkind defaults, and a stock PgBouncer in each mode. */
export async function startHosting() {
  if (!pgbouncer) throw new Error("pgbouncer is not installed");
  // Not the temporary folder of the environment, which may be private.
  const folder = mkdtempSync("/tmp/holdfast-hosting-");
  const password = randomBytes(12).toString("hex");
  const own = (path: string) => runAs.uid && chownSync(path, NOBODY, NOBODY);
  function write(name: string, text: string) {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  }
  own(folder);
  const child = (name: string, command: string, args: string[]) => {
    const env = { PATH: process.env.PATH, LC_ALL: "C" };
    return { name, command, args, env, cwd: "/", dataDir: folder, stopSignal: "SIGINT", ...runAs };
  };

  const data = join(folder, "data");
  const initdb = [data, "-U", "admin", `--pwfile=${write("password", password)}`, "-A", "scram-sha-256", "-E", "UTF8"];
  await runChild(child("initdb", join(binFolder, "initdb"), [...initdb, "--no-sync"]));
  const certificates = makeCertificates(folder);
  for (const [name, path] of [
    ["server.crt", certificates.server.certPath],
    ["server.key", certificates.server.keyPath],
  ]) {
    copyFileSync(path, join(data, name));
    chmodSync(join(data, name), 0o600);
    own(join(data, name));
  }

  const ports = { direct: 0, session: 0, transaction: 0 };
  async function startPostgres() {
    ports.direct = await freePort(ports.direct);
    const settings = {
      listen_addresses: LOOPBACK,
      port: ports.direct,
      unix_socket_directories: "",
      ssl: "on",
      fsync: "off",
      synchronous_commit: "off",
      default_transaction_isolation: "serializable",
      DateStyle: "SQL, DMY",
      TimeZone: "Asia/Kolkata",
    };
    const args = ["-D", data, ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)];
    return startChild(child("Postgres", join(binFolder, "postgres"), args), /ready to accept connections/);
  }
  let postgres = await retryOnTakenPort(startPostgres);

  const users = write("users.txt", ["holdfast", "admin"].map((user) => `"${user}" "${password}"\n`).join(""));
  async function startPooler(mode: "session" | "transaction") {
    ports[mode] = await freePort();
    const lines = [
      ...["[databases]", `* = host=${LOOPBACK} port=${ports.direct}`, "[pgbouncer]", `pool_mode = ${mode}`],
      ...[`listen_addr = ${LOOPBACK}`, `listen_port = ${ports[mode]}`, "unix_socket_dir =", `auth_file = ${users}`],
    ];
    const file = write(`${mode}.ini`, `${lines.join("\n")}\n`);
    return startChild({ ...child(`PgBouncer-${mode}`, pgbouncer, [file]), stopSignal: "SIGTERM" }, /process up/);
  }
  const poolers = [];
  for (const mode of ["session", "transaction"]) poolers.push(await retryOnTakenPort(() => startPooler(mode)));

  const urlOf = (user: string, way: string, database: string) =>
    `postgres://${user}:${password}@${LOOPBACK}:${ports[way]}/${database}`;
  const administer = (statement: string, database = "postgres") =>
    queryOn(urlOf("admin", "direct", database), statement);
  await administer(`CREATE ROLE holdfast LOGIN PASSWORD '${password}'`);

  return {
    authorityPath: certificates.authority.certPath,
    administer,
    /** An application's database, in which the role `holdfast` owns one empty schema and nothing else. */
    async createHostDatabase() {
      const name = `host_${randomBytes(6).toString("hex")}`;
      await administer(`CREATE DATABASE ${name}`);
      await administer(
        `CREATE TABLE deals (note text); CREATE TABLE audit_log (note text); CREATE TABLE ledger_accounts (note text);
         CREATE TABLE schema_migrations (version text PRIMARY KEY); INSERT INTO schema_migrations VALUES ('20240101');
         GRANT ALL ON ALL TABLES IN SCHEMA public TO holdfast;
         CREATE SCHEMA escrow AUTHORIZATION holdfast`,
        name,
      );
      return { name, url: (way: keyof typeof ports) => urlOf("holdfast", way, name) };
    },
    async whileStopped(work: () => Promise<void>) {
      await postgres.stop();
      await work().finally(async () => {
        postgres = await startPostgres();
      });
    },
    async close() {
      await Promise.all([postgres, ...poolers].map((service) => service.stop()));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
