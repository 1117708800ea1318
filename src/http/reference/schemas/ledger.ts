import type { FieldNote, SchemaNote } from "../model.ts";
import { sample } from "./samples.ts";

type Fields = Record<string, FieldNote>;

const asset: FieldNote = ["The asset's name: 1 to 12 capitals and digits.", "USD"];
const snapshot: FieldNote = ["The hash of an account's version.", sample.hash];
const key: FieldNote = ["The idempotency key.", "order-1042"];
const description: FieldNote = ["Your own words about it.", "Order 1042"];
const reference = "The deal, stake, session or payment for which the service booked it.";

const changeable: Fields = {
  policy: [
    "How far the available balance may fall: to 0, to `floor`, or for the last three without limit.",
    "NoOverdraft",
  ],
  floor: "The lowest available balance of a `CappedOverdraft` account. It is negative.",
  flags: "Eight flags for your own use.",
  userData: "Three numbers for your own use, on which accounts can be searched.",
};
const account: Fields = {
  ...changeable,
  id: ["The account's id, which you choose.", "alice"],
  book: ["The book that it belongs to. The book `default` allows any asset.", "default"],
  number: ["A number that never changes.", 17],
  version: ["Every change adds one.", 1],
  snapshot: ["The hash of this version, by which a transfer can pin it.", sample.hash],
  frozen: "Whether it refuses entries and new holds.",
  closed: "Whether it has been closed, which is final.",
  updatedAt: "When this version was made.",
  balances: "Its balance in each asset that it has held.",
};
const userData: Fields = { u128: "From 0 to 2^128 - 1.", u64: "From 0 to 2^64 - 1.", u32: "From 0 to 2^32 - 1." };
const balance: Fields = {
  asset,
  ledger: ["Credits less debits.", "10000"],
  available: ["The ledger balance less the open holds.", "7500"],
};
const entry: Fields = {
  asset,
  debit: ["What is taken from the account. An entry has this or `credit`.", "2500"],
  credit: "What is added to the account.",
  type: "The entry's own type, where it differs from the transfer's.",
  hold: "The hold that this debit captures.",
};
const transfer: Fields = {
  key,
  description,
  type: ["Your name for this kind of transfer.", "purchase"],
  entries: [
    "The debits and credits, which are equal in each asset.",
    [
      { account: "alice", asset: "USD", debit: "2500" },
      { account: "shop", asset: "USD", credit: "2500" },
    ],
  ],
  pins: "The versions that accounts must still have.",
  guards: "The available balances that accounts must still have.",
  reverses: "The transfer that this one reverses.",
  reference,
};
const booked: Fields = { ...transfer, pins: [transfer.pins as string, []], guards: [transfer.guards as string, []] };
const guard: Fields = { asset, balance: ["The available balance that the account must have.", "10000"] };
const hold: Fields = {
  asset,
  amount: ["What is reserved.", "2500"],
  expiresAt: "When it stops reserving anything. Without it, the hold lasts until it is captured or released.",
};
const book: Fields = {
  id: ["The book's id.", "wallets"],
  assets: ["The assets that it allows; null for any.", ["USD"]],
};
const declared: Fields = {
  id: asset,
  decimals: ["The decimal places between the smallest unit and the unit that people use.", 2],
};

const accountParts = { policy: "Policy", userData: "UserData", balances: "AssetBalance" };
const accountInputParts = { policy: "Policy", userData: "UserDataInput" };
const transferParts = { entries: "TransferEntry", pins: "Pin", guards: "Guard", reference: "Reference" };
const transferInputParts = { entries: "TransferEntryInput", pins: "PinInput", guards: "GuardInput" };

export const ledgerSchemas: Record<string, SchemaNote> = {
  AccountInput: { about: "A new account.", fields: account, parts: accountInputParts },
  AccountChangeInput: { about: "The fields to replace.", fields: changeable, parts: accountInputParts },
  Account: { about: "The account, at one version.", fields: account, parts: accountParts },
  AccountWithBalances: { about: "The account with its balances.", fields: account, parts: accountParts },
  Policy: { about: "The rule for an account's floor." },
  UserDataInput: { about: "Numbers for your own use.", fields: userData },
  UserData: { about: "Numbers for your own use.", fields: userData },
  Balance: { about: "The balance, in the asset's smallest unit.", fields: balance },
  AssetBalance: { about: "An account's balance in one asset.", fields: balance },
  TransferInput: { about: "A new transfer.", fields: transfer, parts: transferInputParts },
  KeyedTransferInput: { about: "A new transfer with its own key.", fields: transfer, parts: transferInputParts },
  ReversalInput: {
    about: "What to record with a reversal.",
    fields: { description, type: "Your name for this kind of reversal." },
  },
  Transfer: { about: "The transfer.", fields: booked, parts: transferParts },
  TransferFeed: { about: "The transfers after a cursor.", parts: { items: "Transfer" } },
  TransferEntryInput: { about: "One debit or one credit.", fields: entry },
  TransferEntry: { about: "One debit or one credit.", fields: entry },
  PinInput: { about: "Refuses the transfer if the account has changed.", fields: { snapshot } },
  Pin: { about: "A version that the transfer pinned.", fields: { snapshot } },
  GuardInput: { about: "Refuses the transfer if the available balance differs.", fields: guard },
  Guard: { about: "A balance that the transfer guarded.", fields: guard },
  Reference: {
    about: "Names one thing.",
    fields: { type: ["Its kind.", "deal"], id: ["Its id.", sample.dealId] },
  },
  BatchInput: {
    about: "Several transfers.",
    fields: {
      transfers: "They are checked in this order.",
      atomic: "If true, one refusal keeps them all from being booked.",
    },
    parts: { transfers: "KeyedTransferInput" },
  },
  Batch: { about: "What became of each transfer.", fields: { results: "One for each transfer, in order." } },
  AppliedBatchResult: {
    about: "A transfer that is booked.",
    fields: { ...booked, status: "`replayed` means that its key had booked it before." },
    parts: transferParts,
  },
  RefusedBatchResult: {
    about: "A transfer that was refused.",
    fields: { status: "Always `refused`.", code: "The cause, for programs.", message: "The cause, for people." },
  },
  SkippedBatchResult: {
    about: "A transfer of an atomic batch in which another was refused.",
    fields: { status: "Always `skipped`." },
  },
  Entry: {
    about: "One debit or credit of an account.",
    fields: {
      ...entry,
      id: ["The entry's id.", "1042000"],
      type: ["The entry's own type, or else its transfer's.", "purchase"],
      description,
      reference,
      balanceAfter: ["The ledger balance after the whole transfer.", "7500"],
      accountVersion: ["The version that the transfer was checked against.", 1],
    },
    parts: { reference: "Reference" },
  },
  Statement: {
    about: "One page of the statement.",
    fields: {
      opening: ["The ledger balance before the period, the same on every page.", "10000"],
      closing: ["The opening balance with the entries of all pages.", "7500"],
    },
    parts: { items: "Entry" },
  },
  HoldInput: { about: "A new hold.", fields: hold },
  Hold: {
    about: "The hold.",
    fields: {
      ...hold,
      id: ["The hold's id, which a debit names to capture it.", sample.id],
      key,
      captured: "How much of it a debit took.",
      status: "Whether it is still open, or how it ended.",
      endedAt: "When it ended.",
    },
  },
  BookInput: { about: "A new book.", fields: { ...book, assets: ["The assets that it allows.", ["USD"]] } },
  Book: { about: "The book.", fields: book },
  AssetInput: { about: "An asset to declare.", fields: declared },
  Asset: { about: "The asset.", fields: declared },
  AccountTransaction: {
    about: "A movement from one account to another.",
    fields: {
      id: ["The movement's id.", "1042000"],
      debitAccountId: ["The account that it left.", "alice"],
      creditAccountId: ["The account that it entered.", "shop"],
      asset,
      amount: ["What moved.", "2500"],
      referenceType: "The kind of thing for which the service booked it.",
      referenceId: "That thing's id.",
      description,
    },
  },
};
