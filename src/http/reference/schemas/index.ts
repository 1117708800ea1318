import type { FieldNote, SchemaNote } from "../model.ts";
import { adminSchemas } from "./admin.ts";
import { dealSchemas } from "./deals.ts";
import { ledgerSchemas } from "./ledger.ts";
import { matchmakingSchemas } from "./matchmaking.ts";
import { sample } from "./samples.ts";

export const schemaNotes: Record<string, SchemaNote> = {
  ...dealSchemas,
  ...matchmakingSchemas,
  ...ledgerSchemas,
  ...adminSchemas,
  EmptyInput: { about: "This request needs no body." },
  Empty: { about: "An empty object." },
  Health: { about: "The check has passed.", fields: { ok: ["Always true.", true] } },
};

/** Fields that mean the same wherever they appear. A schema's own note, or a `.describe()`, comes first. */
export const glossary: Record<string, FieldNote> = {
  items: "The items of this page.",
  nextCursor: ["Pass it as `cursor` for the next page. It is null on the last page of a list that has an end.", "1042"],
  createdAt: "When it was created.",
  dealId: ["The deal's id.", sample.dealId],
  queueId: ["The stake's id.", sample.queueId],
  sessionId: ["The session's id.", sample.sessionId],
  playerId: ["The player's id, which stands for the phone number.", sample.playerId],
  paymentId: ["The id of the mobile money payment.", sample.paymentId],
  withdrawalId: ["The withdrawal's id.", sample.withdrawalId],
  phone: ["A Ugandan mobile number, in any usual spelling.", "0772123456"],
  provider: ["The mobile money provider that carries it.", "mtn"],
  txRef: ["The ledger transfer's id.", sample.txRef],
  txHash: ["The hash of the transaction on the chain, in lower-case hex.", sample.hash],
  account: ["The account's id.", "alice"],
  asset: ["The asset's name.", "TON"],
  decimals: ["The decimal places between the asset's smallest unit and the unit that people use.", 9],
  metadata: ["Your own JSON object, of at most 16 KiB. Lists can filter on it.", { orderId: "1042" }],
  reason: "Why, in your own words. It is kept in the audit log.",
  failure: "Why it failed, if it did.",
  memo: "The text comment that goes with the coins.",
};
