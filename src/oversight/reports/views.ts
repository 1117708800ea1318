import { z } from "zod";
import { amountOutput } from "../../common/money/amounts.ts";
import { roles } from "../../common/rights.ts";
import { dealView } from "../../deals/messages.ts";
import { paymentView, sessionView, stakeView } from "../../matchmaking/messages.ts";

/** What the console's own routes send. The page takes its types from here. */

export type { FloatView, MovementView } from "../../treasury/rules/floats.ts";

const time = z.iso.datetime();

export const setupView = z.object({
  workflowsUrl: z.string().nullable().describe("A workflow's page in the Temporal UI is this, a slash and its id"),
  tonNetwork: z.string().nullable(),
  operator: z
    .object({ name: z.string(), role: z.enum(roles) })
    .nullable()
    .describe("Null for the shared token"),
});

export const placeKind = z.enum([
  "deal",
  "stake",
  "session",
  "payment",
  "player",
  "account",
  "transfer",
  "report",
  "treasury",
  "withdrawal",
  "approval",
  "audit",
  "workflow",
]);
export const place = z.object({ kind: placeKind, id: z.string() });

export const hitView = place.extend({ about: z.string() });

const matter = place.extend({ amount: amountOutput, asset: z.string(), since: time, about: z.string().nullable() });
const matters = z.object({ count: z.int(), isCapped: z.boolean(), oldest: z.array(matter) });
const funds = z.object({ held: amountOutput, platform: amountOutput });

const coins = funds.extend({ onChain: amountOutput, unconfirmed: amountOutput });

export const overviewView = z.object({
  ton: coins.nullable(),
  usdt: coins.optional().describe("Absent until USDT is first enabled"),
  ugx: funds,
  health: z.object({
    workers: z.int().nullable().describe("Null if Temporal did not answer"),
    watcherLagSeconds: z.number().nullable(),
    wakeupLagSeconds: z.number(),
    isRecovering: z.boolean().describe("The database is a restored backup, and payments have not been resumed"),
  }),
  attention: z.object({
    unknownMessages: matters,
    shortWallets: matters,
    approvals: matters,
    lockedWallets: matters,
    gas: matters,
    failedTransfers: matters,
    stuckTransfers: matters,
    addresses: matters,
    reviews: matters,
    disputes: matters,
    payments: matters,
    lowFloats: matters,
    frozen: matters,
  }),
});

const day = z.object({ day: z.iso.date(), volume: amountOutput, revenue: amountOutput });
export const takingsView = z.object({ TON: z.array(day), USDT: z.array(day).optional(), UGX: z.array(day) });

const earned = z.object({
  unswept: amountOutput.describe("Commissions that await a sweep"),
  arriving: amountOutput.describe("Swept, and on its way to the treasury wallet"),
});
export const revenueView = z.object({ TON: earned, USDT: earned });

export const numbersView = z.object({ items: z.array(z.object({ playerId: z.string(), phone: z.string() })) });

const entry = z.object({ account: z.string(), asset: z.string(), change: amountOutput });

const moment = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("event"),
    at: time,
    action: z.string(),
    actorRole: z.string(),
    actorId: z.string(),
    actorProven: z.boolean(),
    reason: z.string().nullable(),
    data: z.record(z.string(), z.unknown()),
  }),
  z.object({ kind: z.literal("entries"), at: time, txRef: z.string(), title: z.string(), entries: z.array(entry) }),
  z.object({
    kind: z.literal("chain"),
    at: time,
    txHash: z.string(),
    direction: z.enum(["IN", "OUT"]),
    nature: z.string(),
    asset: z.string(),
    amountNano: amountOutput,
    feesNano: amountOutput,
    counterparty: z.string().nullable(),
    booked: z.boolean(),
  }),
]);

const story = z.object({
  workflowId: z.string(),
  runId: z.string().nullable().describe("The run that saw it to its end, once one has"),
  actions: z.array(z.string()).describe("What the rules would let an operator do now"),
  timeline: z.object({ moments: z.array(moment), isCut: z.boolean() }),
});

export const dealStory = story.extend({
  deal: dealView,
  wait: z.string().nullable(),
  accounts: z.array(z.string()),
  wallet: z.object({
    shortNano: amountOutput.describe("How much of its customers' money the wallet lacks"),
    shortUsdt: amountOutput.describe("The same in USDT"),
    isLocked: z.boolean().describe("The issuer keeps it from sending or receiving USDT"),
    unknownMessages: z.array(
      z.object({ txHash: z.string(), asset: z.string(), amountNano: amountOutput, isWrittenOff: z.boolean() }),
    ),
  }),
});
export const stakeStory = story.extend({ stake: stakeView });
export const sessionStory = story.extend({ session: sessionView });
export const paymentStory = story.extend({ payment: paymentView });

export const playerView = z.object({
  phone: z.string().describe("Masked"),
  credit: amountOutput,
  winnings: amountOutput,
});

export const previewView = z.object({
  effects: z.array(z.string()).describe("What will happen, in sentences"),
  entries: z.array(entry).describe("What the ledger books at once"),
});

/** With no TON, it is whether the mobile money is real. */
export type Network = "local" | "testnet" | "mainnet" | "test" | "live" | "unknown";
export type Revenue = z.output<typeof revenueView>;
export type Numbers = z.output<typeof numbersView>;
export type Setup = z.output<typeof setupView>;
export type Place = z.output<typeof place>;
export type Hit = z.output<typeof hitView>;
export type Matters = z.output<typeof matters>;
export type Overview = z.output<typeof overviewView>;
export type Takings = z.output<typeof takingsView>;
export type Entry = z.output<typeof entry>;
export type Moment = z.output<typeof moment>;
export type Story = z.output<typeof story>;
export type DealStory = z.output<typeof dealStory>;
export type StakeStory = z.output<typeof stakeStory>;
export type SessionStory = z.output<typeof sessionStory>;
export type PaymentStory = z.output<typeof paymentStory>;
export type Player = z.output<typeof playerView>;
export type Preview = z.output<typeof previewView>;
