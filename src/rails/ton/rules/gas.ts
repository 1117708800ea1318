import { max, min } from "../../../common/money/amounts.ts";
import { memoBytes } from "../memo.ts";

/** Where a transfer goes. The destination is null while there is nowhere to pay. */
export type Route = { destination: string | null; memo: string | null };

/** The masterchain's prices for forwarding a message: parameter 24 of both networks' configuration. */
const MASTERCHAIN_PRICES = { messageNano: 10_000_000n, cellNano: 1_000_000n, bitNano: 10_000n };
const COMMENT_PREFIX_BYTES = 4;

/** Enough for a wallet's deployment and one transfer on the basechain, with the longest memo. */
const SMALLEST_RESERVE_NANO = 5_000_000n;
const LARGEST_RAISED_RESERVE_NANO = 1_000_000_000n;

/** What this route costs on top of the flat fee. */
export function forwardingFee({ destination, memo }: Route): bigint {
  if (!destination?.startsWith("-1:")) return 0n;
  const { messageNano, cellNano, bitNano } = MASTERCHAIN_PRICES;
  if (memo === null) return messageNano;
  return messageNano + cellNano + bitNano * 8n * BigInt(COMMENT_PREFIX_BYTES + memoBytes(memo));
}

/** Enough for one transfer on the basechain, even where the flat fee was set too low for that. */
export function gasReserve(flatFeeNano: bigint): bigint {
  return max(flatFeeNano, SMALLEST_RESERVE_NANO);
}

/** What a wallet must hold beside this transfer's amount. */
export function reserveFor(transfer: Route & { raisedReserveNano: bigint }, flatFeeNano: bigint): bigint {
  return max(gasReserve(flatFeeNano) + forwardingFee(transfer), transfer.raisedReserveNano);
}

/** A skip shows that what the wallet had to spare was too little, whatever the prices are now. */
export function reserveAfterSkip(spareNano: bigint): bigint {
  return min(2n * max(spareNano, 0n), LARGEST_RAISED_RESERVE_NANO);
}

/** In nanoTON: what goes with a jetton transfer, what a top-up brings, and what returns leave in the treasury wallet. */
export type GasTerms = { transferNano: bigint; topUpNano: bigint; reserveNano: bigint };

/** An order to a jetton wallet is a longer message than a transfer of TON. */
const ORDER_EXTRA_NANO = 2_000_000n;

/** The platform's TON that a wallet needs for one jetton transfer. */
export function gasForJettons({ transferNano }: GasTerms, flatFeeNano: bigint, raisedReserveNano = 0n): bigint {
  return transferNano + max(gasReserve(flatFeeNano) + ORDER_EXTRA_NANO, raisedReserveNano);
}
