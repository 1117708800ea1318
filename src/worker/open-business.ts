import { type FragmentSqlToken, sql } from "slonik";
import { z } from "zod";
import type { Queryable } from "../db/pool.ts";
import { matchAccounts, tonAccounts } from "../ledger/service-accounts.ts";
import { type EntityWorkflowType, workflowIdOf } from "../runtime/temporal/names.ts";
import type { MomoSettings } from "../settings/momo.ts";

type Rail = { settings: string; asset: string; workflows: EntityWorkflowType[]; customerAccounts: string[] };

const rails: Record<"ton" | "momo", Rail> = {
  ton: {
    settings: "TON_NETWORK and, for a worker, TON_MNEMONIC",
    asset: "TON",
    workflows: ["deal", "sendTon"],
    customerAccounts: [tonAccounts.escrow(""), tonAccounts.unapplied(""), tonAccounts.ownerPending("")],
  },
  momo: {
    settings: "MOMO_URL or AIRTEL_URL, with that provider's credentials",
    asset: "UGX",
    workflows: ["stake", "matchSession", "withdrawal"],
    customerAccounts: [matchAccounts.escrow(""), matchAccounts.feeExempt(""), matchAccounts.winnings("")],
  },
};

function startsWithAny(prefixes: string[]): FragmentSqlToken {
  return sql.fragment`^@ ANY(${sql.array(prefixes, "text")})`;
}

function findExample(db: Queryable, { asset, workflows, customerAccounts }: Rail): Promise<string | null> {
  return db.maybeOneFirst(sql.type(z.object({ example: z.string() }))`
    SELECT workflow_id || ' is open' AS example FROM open_workflows
    WHERE workflow_id ${startsWithAny(workflows.map((type) => workflowIdOf(type, "")))}
    UNION ALL
    SELECT account_id || ' holds a customer''s money' FROM account_balances
    WHERE asset = ${asset} AND balance_nano <> 0 AND account_id ${startsWithAny(customerAccounts)}
    LIMIT 1`);
}

/** Throws if a rail that is not set up still has work or customers' money, which nothing would then look after. */
export async function assertNoBusinessIsStranded(
  db: Queryable,
  { ton, momo }: { ton: boolean; momo?: MomoSettings },
): Promise<void> {
  const isSetUp = { ton, momo: momo && Boolean(momo.mtn ?? momo.airtel) };
  const problems: string[] = [];
  for (const name of ["ton", "momo"] as const) {
    const example = isSetUp[name] === false && (await findExample(db, rails[name]));
    if (example) problems.push(`${rails[name].settings}: are required, since ${example}`);
  }
  if (problems.length > 0) throw new Error(["Fix these settings:", ...problems].join("\n  "));
}
