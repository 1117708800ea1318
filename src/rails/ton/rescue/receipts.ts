import type { DealAsset } from "../../../common/money/assets.ts";
import type { Chain } from "../rules/chain.ts";
import { orderIn } from "../rules/jetton-hops.ts";
import { followJettons } from "./send.ts";
import type { FoundWallet } from "./survey.ts";

export type Rescued = { asset: DealAsset; amount: bigint; txHash: string; sentAt: Date };

/** All that this wallet has ever paid to the address, by the chain alone, so that an interrupted run's part counts too. */
export async function readRescued(chain: Chain, wallet: FoundWallet, destination: string): Promise<Rescued[]> {
  const rescued: Rescued[] = [];
  for (let afterLt = 0n; afterLt < wallet.lastLt; ) {
    const page = await chain.accountTransactions(wallet.address, afterLt);
    const last = page.at(-1);
    if (!last)
      throw new Error(`TON Center does not list all the transactions of ${wallet.address}. Run the command again.`);
    afterLt = last.lt;
    for (const transaction of page.filter(({ inbound }) => inbound?.kind === "external")) {
      const { hash: txHash, time: sentAt, outbound } = transaction;
      for (const { valueNano } of outbound.filter((message) => message.destination === destination)) {
        rescued.push({ asset: "TON", amount: valueNano, txHash, sentAt });
      }
      const order = orderIn(transaction);
      if (order?.to !== destination || order.jettonWallet !== wallet.jettonWallet) continue;
      const { outcome, transaction: credit } = await followJettons(chain, order.messageHash);
      if (outcome.kind === "paid") rescued.push({ asset: "USDT", amount: order.amount, txHash: credit.hash, sentAt });
    }
  }
  return rescued;
}
