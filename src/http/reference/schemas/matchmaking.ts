import type { FieldNote, SchemaNote } from "../model.ts";
import { sample } from "./samples.ts";

const amount: FieldNote = ["The amount in whole shillings.", "5000"];
const source = "Where the stake comes from: a new payment from the phone, which is the default, or a balance.";

export const matchmakingSchemas: Record<string, SchemaNote> = {
  Player: {
    about: "The player.",
    fields: {
      pendingStake: "What a requeue with no amount would stake.",
      nextAction: "What the player can do now.",
      activeQueueId: "The stake with which the player is paying, queued or playing.",
    },
  },
  PlaceStakeInput: { about: "A new stake.", fields: { amount, source } },
  StakeInput: {
    about: "A new stake under an id that you choose.",
    fields: { amount, source, expirySeconds: "How long it waits for an opponent, in place of QUEUE_EXPIRY_SECONDS." },
  },
  RequeueInput: { about: "A stake from credit.", fields: { amount } },
  Stake: {
    about: "The stake.",
    fields: {
      amount,
      fee: ["What the player pays on top of the stake.", "1000"],
      source: "Where the stake came from.",
      status: "Where the stake stands.",
      sessionId: ["The session, once the stake is matched.", null],
      convertedToCreditAt: "When the stake became credit, if it did.",
    },
    parts: { status: "StakeStatus" },
  },
  StakeStatus: { about: "The state of a stake." },
  Session: {
    about: "The session: a game between two matched stakes.",
    fields: {
      status: "Where the session stands.",
      playerIds: ["The two players.", [sample.playerId, "3b7d9f20-a4c6-5e18-9d52-8c0e6f1a7b34"]],
      queueIds: ["Their stakes, in the same order.", [sample.queueId, "f04a6c81-3e5b-4d97-a2c8-1b9d7e5f3a60"]],
      stake: ["What each player has staked.", "5000"],
      tax: ["What the platform takes from the pot if there is a winner.", "1500"],
      prize: ["What a winner gets.", "8500"],
      outcome: "How the game ended.",
      winnerId: "The winner, after a win or a forfeit.",
      deadline: "When the wait for the start or for the result runs out.",
      waitingFor: ["What has to happen next.", "start"],
      events: "What has happened, oldest first.",
    },
  },
  SessionEvent: { about: "One step of a session.", fields: { type: "What happened.", at: "When it happened." } },
  ResultInput: {
    about: "The result of a game.",
    fields: {
      outcome: "How the game ended.",
      winnerId: ["The winner's `playerId`. Give it for a win or a forfeit, and only then.", sample.playerId],
    },
  },
  WithdrawInput: { about: "A withdrawal of winnings.", fields: { amount, source: "Only winnings can be withdrawn." } },
  WithdrawalInput: { about: "A withdrawal of winnings under an id that you choose.", fields: { amount } },
  Withdrawal: {
    about: "The player's withdrawal.",
    fields: { amount, status: "Where the withdrawal stands.", waitingFor: ["What has to happen next.", "transfer"] },
  },
  PlayLink: {
    about: "A signed link to the player page.",
    fields: {
      url: ["Give it to this player alone.", `https://pay.example.com/play#${sample.playerId}.1896094800.q0lT1oQ2y7m5`],
      expiresAt: "When the link stops working.",
    },
  },
  OptionalReasonInput: { about: "A command that may say why." },
  ResolutionInput: {
    about: "An operator's word on a payment.",
    fields: {
      succeeded: ["Whether the money moved.", true],
      reason: ["Your evidence. It is kept in the audit log.", "On the provider's statement of 31 January"],
    },
  },
  MobileMoneyPayment: {
    about: "The payment: one request to a mobile money provider.",
    fields: {
      kind: "A collection takes money from a phone, and a disbursement pays it to one.",
      withdrawalId: ["The withdrawal that it pays, if it is a disbursement.", null],
      amount,
      status: "Where the payment stands.",
      reference: ["The reference under which the provider knows it.", sample.paymentId],
      requests: ["How often the request has been sent, always under the same reference.", 1],
      failureReason: "The provider's reason for a failure.",
      providerTransactionId: "The provider's own id, as on its statement.",
      endedAt: "When it got its final status.",
    },
  },
};
