import { formatAmount } from "../../common/money/format.ts";
import type { Database, Transaction } from "../../db/pool.ts";
import {
  accountsOf,
  decideCommand,
  type LockedDeal,
  lockDeal,
  parseDealCommand,
  readDeal,
  waitsInWords,
} from "../../deals/index.ts";
import type { DealCommand } from "../../deals/messages.ts";
import { type Decision, decide, missingAddress } from "../../deals/rules/index.ts";
import { found } from "../../matchmaking/index.ts";
import type { Transfer } from "../../rails/ton/rules/index.ts";
import { describeRecipient } from "../../rails/ton/rules/index.ts";
import { workflowIdOf } from "../../runtime/temporal/names.ts";
import { entriesOf, rehearse } from "./preview.ts";
import { unlessRefused } from "./refusals.ts";
import { readWalletTrouble } from "./shortfalls.ts";
import { readTimeline, readWorkflow } from "./timeline.ts";
import type { DealStory, Preview } from "./views.ts";

async function lock(tx: Transaction, dealId: string): Promise<LockedDeal> {
  return found(await lockDeal(tx, dealId, new Date()), `deal ${dealId}`);
}

/** Asks the rules, with the least that each command needs. An empty treasury is no reason to hide a retry. */
function allowedActions({ deal, facts }: LockedDeal): string[] {
  const actor = { role: "operator", id: "admin" } as const;
  const treasury = { address: "", spendableNano: 2n ** 63n };
  const usdt = { balanceNano: 0n, treasuryNano: treasury.spendableNano };
  const trials: DealCommand[] = [
    { name: "reviewDeposit", actor, approve: true },
    { name: "resolveDispute", actor, ownerShareBps: 0 },
    { name: "retryTransfer", actor },
    { name: "setAddress", actor, address: deal.walletAddress },
    { name: "confirmDelivery", actor },
    { name: "extendDeadline", actor, seconds: 1 },
    { name: "cancel", actor },
  ];
  return trials
    .filter((trial) => unlessRefused(() => decide(deal, { ...facts, treasury, usdt }, trial)))
    .map(({ name }) => name);
}

export async function readDealStory(db: Database, dealId: string): Promise<DealStory> {
  const locked = await rehearse(db, (tx) => lock(tx, dealId));
  const { walletAddress: address, terms } = locked.deal;
  const deal = await readDeal(db, dealId);
  const wallet = await readWalletTrouble(db, address);
  const subjects = [dealId, ...wallet.unknownMessages.map(({ txHash }) => txHash)];
  return {
    deal,
    wallet,
    wait: deal.waitingFor && waitsInWords[deal.waitingFor],
    accounts: accountsOf(locked.deal),
    ...(await readWorkflow(db, workflowIdOf("deal", dealId))),
    actions: allowedActions(locked),
    timeline: await readTimeline(db, subjects, { address, network: terms.network }),
  };
}

function describeShares({ deal, settled }: Decision): string[] {
  if (!settled) return [];
  const shares = [
    ["The owner gets", settled.payoutNano],
    ["The advertiser gets back", settled.refundNano],
    ["The platform earns", settled.commissionNano],
    ["Network fees take", settled.payoutFeeNano + settled.refundFeeNano],
    ["Too small to send, and kept by the treasury, is", settled.dustNano],
  ] as const;
  return shares.flatMap(([who, amountNano], index) =>
    index < 2 || amountNano > 0n ? `${who} ${formatAmount(amountNano, deal.asset)}.` : [],
  );
}

function describeTransfer({ deal }: Decision, transfer: Transfer): string {
  const { purpose, destination, memo } = transfer;
  const amount = formatAmount(transfer.amountNano, transfer.asset);
  if (purpose === "topUp") return `The treasury first tops the deal's wallet up with ${amount}.`;
  const where = destination
    ? `goes to ${describeRecipient(destination, memo, deal.terms.network)}`
    : `waits for ${waitsInWords[missingAddress([transfer]) ?? "refundAddress"]}`;
  return `The ${purpose} of ${amount} ${where}.`;
}

function describeStanding({ deal, blocked, facts }: Decision, { deal: stored }: LockedDeal): string[] {
  const status = deal.status.toLowerCase().replaceAll("_", " ");
  const deadline = deal.deadline?.toISOString().slice(0, 16).replace("T", " ");
  const obstacle = deal.waitingFor === "unfreeze" || !facts.paused ? "an account is unfrozen" : "payments are resumed";
  return [
    deal.status === "FUNDED" &&
      stored.status !== "FUNDED" &&
      `${formatAmount(deal.amountNano, deal.asset)} goes into escrow.`,
    deal.status !== stored.status && `The deal is then ${status}.`,
    deadline && deal.deadline?.getTime() !== stored.deadline?.getTime() && `Its deadline becomes ${deadline} UTC.`,
    blocked && `The money waits until ${obstacle}.`,
  ].filter((sentence) => typeof sentence === "string");
}

/** What the deal's rules make of this command as things stand. Nothing is stored. */
export function previewDealCommand(
  db: Database,
  dealId: string,
  call: { name: string; argument: unknown },
): Promise<Preview> {
  return rehearse(db, async (tx) => {
    const locked = await lock(tx, dealId);
    const decision = await decideCommand(tx, locked, parseDealCommand(call, locked.deal.terms));
    const changed = decision.transfers.filter((transfer) => !locked.facts.transfers.includes(transfer));
    return {
      effects: [
        ...describeShares(decision),
        ...changed.map((transfer) => describeTransfer(decision, transfer)),
        ...describeStanding(decision, locked),
      ],
      entries: entriesOf(decision.operations),
    };
  });
}
