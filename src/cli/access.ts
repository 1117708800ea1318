import { Command, Option } from "commander";
import { type Role, roles, type Scope, scopes } from "../common/rights.ts";
import type { Rights, TokenHolder, TokenKind } from "../runtime/access/tokens.ts";

async function load() {
  return { ...(await import("./ledger-database.ts")), ...(await import("../runtime/access/tokens.ts")) };
}

async function add(given: string, rights: Rights): Promise<void> {
  const { z } = await import("zod");
  const { parseInput, userIdInput } = await import("../common/input.ts");
  const { name } = parseInput(z.object({ name: userIdInput }), { name: given });
  const { withDatabase, issueToken } = await load();
  console.log(await withDatabase((db) => issueToken(db, name, rights)));
  console.error(`Added ${name} (${describeRights(rights)}). The token cannot be shown again.`);
}

function describeRights(rights: Rights): string {
  if (rights.kind === "operator") return rights.role;
  return `${rights.scopes.join(",")}${rights.readOnly ? ", read-only" : ""}`;
}

function printHolders(holders: readonly TokenHolder[]): void {
  const time = (date: Date) => `${date.toISOString().slice(0, 19)}Z`;
  const widest = (of: (holder: TokenHolder) => string) => Math.max(...holders.map((holder) => of(holder).length));
  const [nameWidth, rightsWidth] = [widest(({ name }) => name), widest(({ rights }) => describeRights(rights))];
  for (const { name, rights, createdAt, revokedAt } of holders) {
    const dates = `added ${time(createdAt)}${revokedAt ? `  revoked ${time(revokedAt)}` : ""}`;
    console.log(`${name.padEnd(nameWidth)}  ${describeRights(rights).padEnd(rightsWidth)}  ${dates}`);
  }
  if (holders.length === 0) console.error("There are none.");
}

function addListAndRevoke(parent: Command, kind: TokenKind): void {
  parent
    .command("list")
    .description("list them, with those that were revoked")
    .option("--json", "print JSON")
    .action(async ({ json }: { json?: boolean }) => {
      const { withDatabase, listHolders } = await load();
      const holders = await withDatabase((db) => listHolders(db, kind));
      if (!json) return printHolders(holders);
      const rows = holders.map(({ name, rights: { kind: _, ...rights }, ...dates }) => ({ name, ...rights, ...dates }));
      console.log(JSON.stringify(rows, null, 2));
    });
  parent
    .command("revoke <name>")
    .description("end its token; every server refuses it within 2 seconds")
    .action(async (name: string) => {
      const { withDatabase, revokeToken } = await load();
      const wasInForce = await withDatabase((db) => revokeToken(db, kind, name));
      console.log(wasInForce ? `Revoked ${name}.` : `${name} was already revoked.`);
    });
}

function parseScopes(list: string): Scope[] {
  const given = list.split(",").map((scope) => scope.trim());
  const unknown = given.find((scope) => !scopes.includes(scope as Scope));
  if (unknown !== undefined) throw new Error(`--scopes: "${unknown}" is no scope. Choose from ${scopes.join(", ")}.`);
  return scopes.filter((scope) => given.includes(scope));
}

export const operatorCommand = new Command("operator").description("manage the people who may use /admin");
operatorCommand
  .command("add <name>")
  .description("print a new token for X-Admin-Token, once")
  .addOption(new Option("--role <role>", "what the operator may do").choices(roles).makeOptionMandatory())
  .action((name: string, { role }: { role: Role }) => add(name, { kind: "operator", role }));
addListAndRevoke(operatorCommand, "operator");

export const apiKeyCommand = new Command("api-key").description("manage the keys that open parts of /api/v1");
apiKeyCommand
  .command("add <name>")
  .description("print a new bearer token, once")
  .requiredOption("--scopes <list>", `some of ${scopes.join(",")}`)
  .option("--read-only", "refuse everything but GET")
  .action((name: string, options: { scopes: string; readOnly?: boolean }) =>
    add(name, { kind: "apiKey", scopes: parseScopes(options.scopes), readOnly: options.readOnly ?? false }),
  );
addListAndRevoke(apiKeyCommand, "apiKey");
