import { sql } from "slonik";
import { z } from "zod";
import { MAX_AMOUNT } from "../../common/money/amounts.ts";
import { formatAmount } from "../../common/money/format.ts";
import type { Database, Transaction } from "../../db/pool.ts";
import { type Provider, ProviderError } from "../../rails/mobile-money/provider.ts";
import type { Providers } from "../../rails/mobile-money/providers.ts";
import { alert } from "../../runtime/outbox/events.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import { type Debt, readDebts } from "./owed.ts";

export type FloatDependencies = { db: Database; providers: Providers; settings: { floatReserve: bigint } };

type Balances = { balance: bigint; collectionBalance: bigint | null };
type Figures = Balances & Debt & { provider: string; reserve: bigint };

const ugx = (amount: bigint) => formatAmount(amount, "UGX");

/** A provider may show cents, which cannot be paid out. */
function wholeShillings(decimal: string): bigint {
  const amount = BigInt(decimal.replace(/\..*/, ""));
  if (amount > MAX_AMOUNT || amount < -MAX_AMOUNT) throw new ProviderError("The provider's balance is out of range");
  return amount;
}

async function ask(provider: Provider): Promise<Balances | ProviderError> {
  try {
    const { collection, disbursement } = await provider.balances();
    return { balance: wholeShillings(disbursement), collectionBalance: collection ? wholeShillings(collection) : null };
  } catch (error) {
    if (error instanceof ProviderError) return error;
    throw error;
  }
}

function lowAlert({ provider, balance, collectionBalance, owed, withdrawable, reserve }: Figures, since: Date) {
  const message = [
    `The float at ${provider} is ${ugx(balance)}. Its players hold ${ugx(owed)}, and can withdraw ${ugx(withdrawable)} of that now.`,
    `FLOAT_RESERVE asks for ${ugx(reserve)} more. Put in at least ${ugx(owed + reserve - balance)}.`,
    collectionBalance && `Its wallet for collections holds ${ugx(collectionBalance)}.`,
  ];
  const figures = {
    provider,
    balance: `${balance}`,
    owed: `${owed}`,
    withdrawable: `${withdrawable}`,
    reserve: `${reserve}`,
  };
  return alert("float_low", `${provider}:${since.getTime()}`, {
    message: message.filter(Boolean).join(" "),
    ...figures,
  });
}

/** One alert for each spell. A spell ends only a tenth above the line, so that a float that hovers there raises no more. */
async function judge(tx: Transaction, figures: Figures): Promise<void> {
  const { provider, balance, collectionBalance, owed, reserve } = figures;
  const line = owed + reserve;
  const [isLow, hasRecovered] = [balance < line, balance >= line + line / 10n];
  const since = await tx.oneFirst(sql.type(z.object({ lowSince: z.date().nullable() }))`
    UPDATE momo_floats SET balance = ${balance}, collection_balance = ${collectionBalance}, read_at = now(),
      low_since = CASE WHEN ${isLow} THEN coalesce(low_since, now()) WHEN NOT ${hasRecovered} THEN low_since END
    WHERE provider = ${provider} RETURNING low_since`);
  if (isLow && since) await addEvents(tx, [lowAlert(figures, since)]);
}

/** Stores each provider's balance beside what it owes, and raises an alert while there is still time to top it up. */
export async function checkFloats({ db, providers, settings }: FloatDependencies): Promise<void> {
  const names = providers.all.map(({ name }) => name);
  await db.query(sql.unsafe`DELETE FROM momo_floats WHERE provider <> ALL(${sql.array(names, "text")})`);
  if (names.length === 0) return;
  const debts = await readDebts(db, providers.prefixes);
  const reserve = settings.floatReserve;

  async function check(provider: Provider): Promise<void> {
    const { name } = provider;
    const answer = await ask(provider);
    const { owed, withdrawable } = debts.get(name) ?? { owed: 0n, withdrawable: 0n };
    const problem = answer instanceof ProviderError ? answer.message : null;
    await db.transaction(async (tx) => {
      await tx.query(sql.unsafe`
        INSERT INTO momo_floats (provider, owed, withdrawable, reserve, problem)
        VALUES (${name}, ${owed}, ${withdrawable}, ${reserve}, ${problem})
        ON CONFLICT (provider) DO UPDATE SET owed = excluded.owed, withdrawable = excluded.withdrawable,
          reserve = excluded.reserve, problem = excluded.problem`);
      if (!(answer instanceof ProviderError))
        await judge(tx, { provider: name, ...answer, owed, withdrawable, reserve });
    });
  }
  await Promise.all(providers.all.map(check));
}
