import { z } from "zod";
import { amountOutput } from "../../common/money/amounts.ts";
import { profileView, sessionView, stakeView, withdrawalView } from "../../matchmaking/messages.ts";

/** All that the page shows. It holds nothing about the opponent. The browser uses only its type. */
export const playState = z.object({
  now: z.iso.datetime(),
  maskedPhone: z.string(),
  anyPhone: z.boolean(),
  terms: z.object({
    fee: amountOutput,
    taxBps: z.int(),
    minStake: amountOutput,
    minWithdrawal: amountOutput,
    maxPayment: amountOutput,
  }),
  profile: profileView.pick({ feeExempt: true, winnings: true, pendingStake: true, nextAction: true }),
  stake: stakeView
    .pick({ queueId: true, amount: true, fee: true, status: true, reason: true, expiresAt: true, createdAt: true })
    .nullable(),
  match: sessionView
    .pick({ status: true, stake: true, tax: true, prize: true, outcome: true, deadline: true, waitingFor: true })
    .extend({ won: z.boolean(), gameUrl: z.string().nullable() })
    .nullable(),
  withdrawal: withdrawalView
    .pick({ withdrawalId: true, amount: true, status: true, reason: true, waitingFor: true, createdAt: true })
    .nullable(),
});
export type PlayState = z.output<typeof playState>;
export type Stake = NonNullable<PlayState["stake"]>;
export type Match = NonNullable<PlayState["match"]>;
