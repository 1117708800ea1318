import type { FieldNote, SchemaNote } from "../model.ts";
import { sample } from "./samples.ts";

const check: FieldNote = ["The name of the check.", "chain"];
const report: Record<string, FieldNote> = {
  id: ["The report's id.", sample.id],
  ok: ["Whether every check finished and found nothing.", true],
  startedAt: "When the run started.",
  finishedAt: "When it ended.",
  checks: "What each check looked at.",
  findings: ["What is wrong, with at most 100 findings for each check.", []],
};
const movement: Record<string, FieldNote> = {
  amount: ["In UGX.", "2000000"],
  reason: ["Why. It is kept in the audit log.", "Bank transfer 4711"],
};
const master: FieldNote = ["The jetton's master, which alone tells which jetton it is.", `0:${sample.hash}`];
const reportParts = { checks: "ReconciliationCheck", findings: "Finding" };

export const adminSchemas: Record<string, SchemaNote> = {
  ReasonInput: {
    about: "A command that must say why.",
    fields: { reason: ["Why. It is kept in the audit log.", "Ticket 4711"] },
  },
  Approval: {
    about: "A payment that was held back, and what became of it.",
    fields: {
      id: ["The approval's id. It stands for this amount, destination and memo.", sample.id],
      amount: ["What would leave, in the asset's smallest unit.", "900000000000"],
      destination: ["A TON address, or a masked phone number.", sample.ownerAddress],
      purpose: ["`payout`, `refund`, `return` or `withdrawal`.", "payout"],
      cause: "Why it is held. `heldBefore` says that it was changed or retried after an earlier hold.",
      involved: ["Operators who had a hand in the payment, and so cannot approve it.", ["ada"]],
      decidedBy: "The operator who approved or rejected it.",
      reason: "The reason that the operator gave.",
      decidedAt: "When it was approved or rejected.",
    },
  },
  ApprovalSubject: {
    about: "What the payment belongs to.",
    fields: {
      type: ["`deal`, a player's `withdrawal`, or `treasury`.", "deal"],
      id: ["The id of the deal or of the withdrawal.", sample.id],
    },
  },
  Treasury: {
    about: "The treasury.",
    fields: {
      address: [
        "The treasury wallet. Coins that are sent here from outside are booked to the treasury.",
        sample.depositAddress,
      ],
      balanceNano: ["PLATFORM_TREASURY in the ledger: revenue less gas.", "4990000000"],
      walletBalanceNano: ["What the treasury wallet holds on the chain.", "4990000000"],
      withdrawableNano: ["What can be withdrawn now, after pending withdrawals and a reserve for gas.", "4900000000"],
    },
  },
  OtherJettons: {
    about: "The jettons in a deal's wallet that are outside the ledger.",
    parts: { items: "OtherJetton", returns: "JettonReturn" },
  },
  OtherJetton: {
    about: "A balance in a jetton that Holdfast does not watch.",
    fields: { master, wallet: ["The contract that holds it for the deal, in raw form.", `0:${sample.hash}`] },
  },
  JettonReturnInput: { about: "An order to send a jetton back.", fields: { master } },
  JettonReturn: {
    about: "The transfer that sends a jetton back.",
    fields: {
      id: ["The id of its transfer.", `deal:${sample.dealId}:jetton:${sample.id}`],
      master,
      address: ["Where it goes.", sample.ownerAddress],
    },
  },
  TreasuryUsdt: { about: "The treasury's USDT, in millionths." },
  SweepUsdt: { about: "The USDT that the sweep moved, in millionths." },
  Sweep: {
    about: "What the sweep did.",
    fields: {
      commissionNano: "The sum of those commissions.",
      transferNano: "The sum of those transfers.",
      pendingNano: "The sum of the sweeps that have yet to arrive.",
    },
  },
  TreasuryWithdrawalInput: {
    about: "A payment out of the treasury.",
    fields: {
      address: ["A TON address in any form, or a ton://transfer link.", sample.ownerAddress],
      amountNano: ["What the address receives, in nanoTON.", "1000000000"],
    },
  },
  TreasuryWithdrawal: {
    about: "The payment out of the treasury.",
    fields: {
      id: ["The withdrawal's id.", sample.withdrawalId],
      address: ["Where it goes.", sample.ownerAddress],
      amountNano: ["The same as `amount`.", "1000000000"],
      status: ["It is `pending` until it has landed on the chain.", "confirmed"],
    },
  },
  Float: { about: "A mobile money provider's balance, beside what it owes." },
  FloatMovementInput: { about: "Money that was put in at a provider, or taken out there.", fields: movement },
  FloatMovement: { about: "The movement as it was booked.", fields: movement },
  PaymentsState: {
    about: "Whether payments go out.",
    fields: { paused: ["Whether new outgoing payments are stopped.", true] },
    parts: { pauses: "Pause" },
  },
  Pause: {
    about: "One reason why payments are stopped.",
    fields: { reason: ["Why.", "Ticket 4711"], startedAt: "Since when." },
  },
  FreezeState: {
    about: "The account's new state.",
    fields: { id: ["The account's id.", `ESCROW:${sample.dealId}`], frozen: "Whether it is frozen now." },
  },
  AdjustmentInput: {
    about: "A correction of the service's books.",
    fields: {
      reason: ["Why. It is kept in the audit log.", "The provider charged a fee"],
      entries: [
        "The debits and credits, which are equal in each asset.",
        [
          { account: "PLATFORM", asset: "UGX", debit: "500" },
          { account: "EXTERNAL_MOMO", asset: "UGX", credit: "500" },
        ],
      ],
    },
  },
  AdjustmentEntryInput: {
    about: "One debit or one credit.",
    fields: {
      debit: "What is taken from the account. An entry has this or `credit`.",
      credit: "What is added to the account.",
    },
  },
  Adjustment: { about: "The transfer that was booked." },
  UnknownMessage: {
    about: "A message that took coins from one of Holdfast's wallets, and that the database does not know.",
    fields: {
      walletAddress: ["The wallet that the coins left.", `0:${sample.hash}`],
      amountNano: ["What left, in nanoTON.", "45000000000"],
      sentAt: "When, by the chain's clock.",
    },
  },
  ReconciliationReport: { about: "The report.", fields: report, parts: reportParts },
  ReconciliationSummary: { about: "A report without its findings.", fields: report, parts: reportParts },
  ReconciliationCheck: {
    about: "One check of a run.",
    fields: {
      check,
      complete: ["False if it could not finish, which is also a finding.", true],
      figures: "The sums and counts that it compared.",
    },
  },
  Finding: {
    about: "Something that does not add up.",
    fields: {
      check,
      rule: "The rule that is broken.",
      subject: "The account, wallet or deal that it concerns.",
      message: "What is wrong, for people.",
      expected: "The figure that the rule asks for.",
      actual: "The figure that was found.",
      pauses: "Whether it pauses outgoing payments.",
    },
    parts: { subject: "Reference" },
  },
  AuditEntry: {
    about: "One thing that somebody did.",
    fields: {
      id: ["The entry's id.", "1042"],
      actor: "Who did it.",
      action: ["What they did.", "deal.disputeOpened"],
      subject: "What they did it to.",
      reason: ["The reason that they gave.", "The post was deleted after an hour"],
      data: "The figures of the case. They differ by action.",
    },
    parts: { actor: "Actor", subject: "Reference" },
  },
};
