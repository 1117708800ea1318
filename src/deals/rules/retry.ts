import { HoldfastError } from "../../common/errors.ts";
import { max, sum } from "../../common/money/amounts.ts";
import { type DealAsset, dealAssets } from "../../common/money/assets.ts";
import { formatAmount } from "../../common/money/format.ts";
import { isTopUpOnItsWay, pendingTransfer, reserveFor } from "../../rails/ton/rules/index.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { type Cause, type Draft, keyOf, record } from "./draft.ts";
import { flatFeeOf, isCustomerTransfer, isInEscrow, paidSoFar } from "./model.ts";

/** What the wallet lacks to send all that it has to, with gas, and still hold everything else that is its customers'. */
function shortfall(draft: Draft, asset: DealAsset): bigint {
  const { deal, facts } = draft;
  const { progress } = deal;
  const inAsset = <Item extends { asset: string }>(items: readonly Item[]) =>
    items.filter((item) => item.asset === asset);
  const transfers = inAsset(draft.transfers);
  const toSend = transfers.filter(
    ({ walletAddress, status, underWay }) => walletAddress === deal.walletAddress && status === "pending" && !underWay,
  );
  // The sender finds the gas for USDT by itself.
  const gasNano = asset === "TON" ? sum(toSend.map((transfer) => reserveFor(transfer, flatFeeOf(draft, asset)))) : 0n;
  const escrowNano = isInEscrow(deal) || progress.settlement?.posted === false ? deal.amountNano : 0n;
  const neededNano =
    sum([...toSend, ...inAsset(progress.owedBack), ...inAsset(facts.deposits)].map(({ amountNano }) => amountNano)) +
    gasNano +
    (asset === deal.asset ? paidSoFar(deal) + escrowNano : 0n);
  const coming = transfers.filter((transfer) => isTopUpOnItsWay(transfer) && !transfer.isGas);
  const balanceNano = asset === "TON" ? facts.wallet.balanceNano : (facts.usdt?.balanceNano ?? 0n);
  return neededNano - balanceNano - sum(coming.map(({ amountNano }) => amountNano));
}

function topUp(draft: Draft, asset: DealAsset, amountNano: bigint): void {
  const { deal, facts, transfers } = draft;
  const { treasury } = facts;
  if (!treasury) throw new TypeError("retryTransfer needs the facts of the treasury wallet");
  const spendableNano = asset === "TON" ? treasury.spendableNano : (facts.usdt?.treasuryNano ?? 0n);
  if (spendableNano < amountNano) {
    throw new HoldfastError(
      "INSUFFICIENT_FUNDS",
      `The deal's wallet needs ${formatAmount(amountNano, asset)} more, and the treasury wallet can spare ` +
        `${formatAmount(spendableNano, asset)}. Send coins to the treasury wallet, then retry under a new key.`,
    );
  }
  const number = transfers.filter(({ purpose }) => purpose === "topUp").length + 1;
  transfers.push(
    pendingTransfer({
      id: keyOf(deal, `top-up:${number}`),
      walletAddress: treasury.address,
      dealId: deal.id,
      workflowId: workflowIdOf("sendTon", treasury.address),
      purpose: "topUp",
      destination: deal.walletAddress,
      memo: null,
      asset,
      amountNano,
      withheldNano: 0n,
      accountId: null,
    }),
  );
}

export function retryTransfers(draft: Draft, cause: Cause): void {
  const failed = draft.transfers.filter((transfer) => isCustomerTransfer(transfer) && transfer.status === "failed");
  if (failed.length === 0) throw new HoldfastError("INVALID_STATE", "This deal has no failed transfer to retry.");
  const { unexplainedTxHash } = draft.facts;
  if (unexplainedTxHash) {
    const problem = `Coins left this deal's wallet in transaction ${unexplainedTxHash}, which may have been this payment`;
    throw new HoldfastError("INVALID_STATE", `${problem}. Reconcile; if it was not, write that message off first.`);
  }
  draft.transfers = draft.transfers.map((transfer) =>
    failed.includes(transfer) ? { ...transfer, status: "pending", failure: null, isRetry: true } : transfer,
  );
  const topUps = { TON: 0n, USDT: 0n };
  for (const asset of dealAssets.filter((each) => failed.some((transfer) => transfer.asset === each))) {
    topUps[asset] = max(shortfall(draft, asset), 0n);
    if (topUps[asset] > 0n) topUp(draft, asset, topUps[asset]);
  }
  const data = {
    transferIds: failed.map(({ id }) => id),
    topUpNano: topUps.TON,
    ...(topUps.USDT > 0n && { topUpUsdt: topUps.USDT }),
  };
  record(draft, "transferRetried", { cause, data });
}
