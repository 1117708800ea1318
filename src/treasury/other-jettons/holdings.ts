import { HoldfastError } from "../../common/errors.ts";
import type { Queryable } from "../../db/pool.ts";
import { findDealWallet, oursAmong } from "../../rails/ton/index.ts";
import { type Chain, classifyJettonActivity, type JettonHolding } from "../../rails/ton/rules/index.ts";

/** Jettons that Holdfast does not watch. Their code is a stranger's, so nothing that they report enters the ledger. */

export type JettonDependencies = { db: Queryable; chain: Chain };

async function ask<Reply>(chain: Chain, call: () => Promise<Reply>): Promise<Reply> {
  try {
    // Only a head names its network.
    await chain.head();
    return await call();
  } catch (cause) {
    throw new HoldfastError("UNAVAILABLE", `The chain cannot be read: ${(cause as Error).message}`, { cause });
  }
}

export async function walletOfDeal(db: Queryable, dealId: string): Promise<string> {
  const wallet = await findDealWallet(db, dealId);
  if (!wallet) throw new HoldfastError("NOT_FOUND", `There is no deal ${dealId}.`);
  return wallet.address;
}

/** A jetton wallet that is watched holds customers' USDT, whatever master the indexer names for it. */
export async function listOtherJettons({ db, chain }: JettonDependencies, owner: string): Promise<JettonHolding[]> {
  const holdings = await ask(chain, () => chain.jettonHoldings(owner));
  const watched = await oursAmong(
    db,
    holdings.map(({ wallet }) => wallet),
  );
  return holdings.filter(({ wallet }) => !watched.has(wallet));
}

const MAX_SENDERS_NAMED = 5;

/** The one address from which all of this jetton came, as far as its wallet's own transactions tell. */
export async function soleSender(chain: Chain, { wallet }: JettonHolding): Promise<string> {
  const transactions = await ask(chain, () => chain.accountTransactions(wallet, 0n));
  const lastLt = transactions.at(-1)?.lt ?? 0n;
  const isAll = (await ask(chain, () => chain.accountTransactions(wallet, lastLt))).length === 0;
  const credits = transactions.map(classifyJettonActivity).filter((activity) => activity.kind === "credit");
  const senders = [...new Set(credits.filter(({ amount }) => amount > 0n).map(({ from }) => from))];
  const [sender] = senders;
  if (isAll && senders.length === 1 && sender) return sender;
  const named = senders.slice(0, MAX_SENDERS_NAMED).map((each) => each ?? "a mint");
  const cause = senders.length > 1 ? `it came from several senders: ${named.join(", ")}` : "its sender is not known";
  throw new HoldfastError("INVALID_INPUT", `address: is required for this jetton, because ${cause}`);
}
