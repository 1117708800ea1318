import { HoldfastError } from "../../common/errors.ts";
import { sum } from "../../common/money/amounts.ts";
import { formatTon } from "../../common/money/format.ts";
import { isTopUpOnItsWay, pendingTransfer, reserveFor } from "../../rails/ton/rules/index.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { type Cause, type Draft, keyOf, record } from "./draft.ts";
import { isCustomerTransfer, isInEscrow, paidSoFar } from "./model.ts";

/** What the wallet lacks to send all that it has to, with gas, and still hold everything else that is its customers'. */
function shortfall({ deal, facts, transfers }: Draft): bigint {
  const { progress } = deal;
  const toSend = transfers.filter(
    ({ walletAddress, status }) => walletAddress === deal.walletAddress && status === "pending",
  );
  const escrowNano = isInEscrow(deal) || progress.settlement?.posted === false ? deal.amountNano : 0n;
  const neededNano =
    sum(toSend.map((transfer) => transfer.amountNano + reserveFor(transfer, deal.terms.flatFeeNano))) +
    sum([...progress.owedBack, ...facts.deposits].map(({ amountNano }) => amountNano)) +
    paidSoFar(deal) +
    escrowNano;
  const comingNano = sum(transfers.filter(isTopUpOnItsWay).map(({ amountNano }) => amountNano));
  return neededNano - facts.wallet.balanceNano - comingNano;
}

function topUp(draft: Draft, amountNano: bigint): void {
  const { deal, facts, transfers } = draft;
  const { treasury } = facts;
  if (!treasury) throw new TypeError("retryTransfer needs the facts of the treasury wallet");
  if (treasury.spendableNano < amountNano) {
    throw new HoldfastError(
      "INSUFFICIENT_FUNDS",
      `The deal's wallet needs ${formatTon(amountNano)} more, and the treasury wallet can spare ` +
        `${formatTon(treasury.spendableNano)}. Send coins to the treasury wallet, then retry under a new key.`,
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
    failed.includes(transfer) ? { ...transfer, status: "pending", failure: null } : transfer,
  );
  const shortNano = shortfall(draft);
  if (shortNano > 0n) topUp(draft, shortNano);
  const data = { transferIds: failed.map(({ id }) => id), topUpNano: shortNano > 0n ? shortNano : 0n };
  record(draft, "transferRetried", { cause, data });
}
