import { randomUUID } from "node:crypto";
import { type Ledger, openLedger, type TransferInput } from "../../src/ledger/index.ts";
import type { Bench } from "../support/part.ts";
import { ASSET, CONNECTIONS, type Side } from "./side.ts";

export function payment(from: string, to: string, amount: bigint): TransferInput {
  return {
    key: randomUUID(),
    type: "PAYMENT",
    entries: [
      { account: from, asset: ASSET, debit: amount },
      { account: to, asset: ASSET, credit: amount },
    ],
  };
}

export async function openHoldfast({ createDatabase, defer }: Bench): Promise<Side & { ledger: Ledger }> {
  const url = await createDatabase();
  const ledger = await openLedger({ databaseUrl: url, poolSize: CONNECTIONS, migrate: true });
  defer(() => ledger.close());
  let opened = 0;
  return {
    name: "Holdfast",
    url,
    ledger,
    openAccount: async () => (await ledger.createAccount({ id: `wallet:${++opened}`, policy: "UncappedOverdraft" })).id,
    transfer: async (from, to, amount) => (await ledger.transfer(payment(from, to, amount))).txRef,
    settle: () => ledger.seal(),
    countStored: "SELECT count(*) AS stored FROM ledger_transfers WHERE tx_ref = ANY ($1)",
    readAccounts: `
      SELECT account_id AS id, balance_nano AS balance, sum(amount_nano) AS total, count(*) AS entries
      FROM account_balances JOIN ledger_postings USING (account_id, asset) WHERE account_id = ANY ($1)
      GROUP BY account_id, balance_nano`,
  };
}
