export { tonIsNotSetUp } from "./absent.ts";
export {
  assertSpendable,
  canReceive,
  describeRecipient,
  friendlyAddress,
  parseAddress,
  paymentLink,
} from "./address.ts";
export type { ChainTransaction, Deposit, JettonHolding } from "./chain.ts";
export { type AccountState, type Chain, type ChainHead, GLOBAL_IDS, type TonNetwork } from "./chain.ts";
export { bookPayment } from "./entries.ts";
export { forwardingFee, gasReserve, type Route, reserveFor } from "./gas.ts";
export { JETTON_GAS_NANO, SMALLEST_MOVE_IN_FEES, SMALLEST_USDT_FEE } from "./handover.ts";
export { classifyJettonActivity, jettonChange } from "./jetton-activity.ts";
export {
  JETTON_OPCODES,
  jettonAmountInput,
  jettonTransferBody,
  MAX_JETTON_AMOUNT,
  readJettonMessage,
} from "./jetton-messages.ts";
export { type Jetton, jettonBalance, jettonWalletAddress, jettonWalletInit, TETHER } from "./jetton-wallet.ts";
export { normalizedHash } from "./normalized-hash.ts";
export { parseRecipient, type Recipient, readRecipient } from "./recipient.ts";
export type { SendQueueView } from "./transfer.ts";
export {
  awaitedTopUps,
  holdsFor,
  inSendingOrder,
  isBlocked,
  isDust,
  isGasHeldUp,
  isTopUpOnItsWay,
  type NewTransfer,
  needsSender,
  pendingTransfer,
  type Readiness,
  readinessOf,
  sendCall,
  type Transfer,
  transferStatuses,
  wouldBeBurnt,
} from "./transfer.ts";
export { type WalletV3, walletFromSeed } from "./wallet-v3.ts";
