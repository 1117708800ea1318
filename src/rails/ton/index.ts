export { stockGas } from "./jettons/gas.ts";
export { learnUsdt, openUsdt, readUsdt, usdtMaster } from "./jettons/usdt.ts";
export { createJettonWallets, findJettonWallet, watchForUsdt } from "./jettons/wallets.ts";
export { describeCustody, readCustody } from "./keys/custody.ts";
export { wakeFormerTreasuries } from "./keys/former-keys.ts";
export { type Keyring, openKeyring, TREASURY_LABEL } from "./keys/keyring.ts";
export { adoptKeys, assertKeysSuffice } from "./keys/rotation.ts";
export { advanceSendQueue, queuePlatformTransfer } from "./send/platform-sends.ts";
export { type SenderDependencies, sendAndReport } from "./send/sender.ts";
export {
  insertTransfers,
  pendingTransfers,
  transfersOfDeals,
  transferWait,
  updateTransfers,
} from "./send/transfer-store.ts";
export { createTonCenter } from "./ton-center/client.ts";
export { coinsByLedger, sharesOfCustomers } from "./wallets/holdings.ts";
export {
  assertOutside,
  createWallet,
  dealWalletLabel,
  findDealWallet,
  listWallets,
  lockWallet,
  lockWalletAt,
  oursAmong,
  saveWallet,
  type Wallet,
} from "./wallets/store.ts";
export { lockTreasuryWallet, spendableUsdt } from "./wallets/treasury-wallet.ts";
export {
  isUnexplained,
  listUnexplained,
  recogniseAllPayments,
  unexplainedMessages,
  unknownMessage,
  writeOff,
} from "./wallets/unknown-messages.ts";
export { readCursor } from "./watch/cursor.ts";
export { listDeposits, markBooked, unbookedDeposits } from "./watch/deposits.ts";
export { assertChainFitsSettings } from "./watch/trusted-head.ts";
export { checkWalletThrough, fetchMissing } from "./watch/wallet-sync.ts";
export { createWatcher, type Watcher } from "./watch/watcher.ts";
