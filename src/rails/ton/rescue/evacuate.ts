import PQueue from "p-queue";
import { formatAmount, formatTon } from "../../../common/money/format.ts";
import { findDeadEnds } from "../jettons/payees.ts";
import { canReceive } from "../rules/address.ts";
import { forwardingFee, gasReserve, type Route } from "../rules/gas.ts";
import { queryIdOf } from "../rules/jetton-hops.ts";
import { arrivalOf, catchUp, followJettons, sendFrom } from "./send.ts";
import type { FoundWallet, RescueDependencies } from "./survey.ts";

const WALLETS_AT_ONCE = 8;

export type Evacuation = RescueDependencies & {
  to: Route & { destination: string };
  /** The TON that goes with each transfer of USDT. */
  jettonGasNano: bigint;
  /** Told of each transfer, and of each that could not be made. */
  report(wallet: FoundWallet, line: string): void;
};

const gasNeeded = ({ jettonGasNano }: Evacuation, { usdtUnits }: FoundWallet) =>
  usdtUnits > 0n ? jettonGasNano + 2n * gasReserve(0n) : 0n;

/** Less than this could not pay for its own way. */
export function canLeave(tonNano: bigint, to: Route): boolean {
  return tonNano > gasReserve(0n) + forwardingFee(to);
}

async function assertCanReceive({ chain, usdt, to: { destination } }: Evacuation, wallets: FoundWallet[]) {
  if (wallets.some(({ address, jettonWallet }) => [address, jettonWallet].includes(destination))) {
    throw new Error("--to: is one of the wallets that are being emptied. Give an address under another key.");
  }
  if (!usdt || wallets.every(({ usdtUnits }) => usdtUnits === 0n)) return;
  if (!canReceive("USDT", destination) || (await findDeadEnds(chain, usdt, [destination])).get(destination)) {
    throw new Error("--to: cannot receive USDT. Give the address of an ordinary wallet on the basechain.");
  }
}

/** From a treasury wallet if one can spare it, and otherwise from any deal's: it all goes to the same place. */
async function giveGas(plan: Evacuation, wallet: FoundWallet, wallets: FoundWallet[]): Promise<void> {
  const shortNano = gasNeeded(plan, wallet) - wallet.tonNano;
  if (shortNano <= 0n) return;
  const spareOf = (each: FoundWallet) => each.tonNano - gasNeeded(plan, each);
  const source = wallets.findLast((each) => canLeave(spareOf(each) - shortNano, plan.to));
  if (!source) throw new Error(`its USDT needs gas, and no wallet has any to spare: send it ${formatTon(shortNano)}`);
  // With enough for more tries where there is plenty.
  const ampleNano = shortNano + gasNeeded(plan, wallet);
  const amountNano = spareOf(source) > ampleNano * BigInt(wallets.length) ? ampleNano : shortNano;
  const { messageHash } = await sendFrom(plan, source, { destination: wallet.address, amountNano });
  await arrivalOf(plan.chain, messageHash);
  plan.report(wallet, `got ${formatTon(amountNano)} for gas`);
}

async function sendUsdt(plan: Evacuation, wallet: FoundWallet): Promise<void> {
  const { address, jettonWallet, usdtUnits, seqno } = wallet;
  if (usdtUnits === 0n || !jettonWallet) return;
  const jetton = { wallet: jettonWallet, queryId: queryIdOf(`rescue:${address}`, seqno), gasNano: plan.jettonGasNano };
  const { messageHash } = await sendFrom(plan, wallet, { ...plan.to, amountNano: usdtUnits, jetton });
  const { outcome, transaction } = await followJettons(plan.chain, messageHash);
  // The unspent gas has to be back before the wallet is emptied.
  const change = transaction.outbound.find(({ destination }) => destination === address);
  if (change?.hash) await arrivalOf(plan.chain, change.hash);
  if (outcome.kind !== "paid") throw new Error(`its USDT did not arrive: ${outcome.reason}`);
  wallet.usdtUnits = 0n;
  plan.report(wallet, `sent ${formatAmount(usdtUnits, "USDT")} in ${transaction.hash}`);
}

async function sendTon(plan: Evacuation, wallet: FoundWallet): Promise<void> {
  await catchUp(plan.chain, wallet);
  // USDT that has not left keeps gas for more tries, since the next run will find no other wallet with any.
  const keptNano = 2n * gasNeeded(plan, wallet);
  const amountNano = wallet.tonNano - keptNano;
  if (!canLeave(amountNano, plan.to)) return;
  const { transaction } = await sendFrom(plan, wallet, { ...plan.to, amountNano, takesAll: keptNano === 0n });
  plan.report(wallet, `sent ${formatTon(transaction.outbound[0]?.valueNano ?? 0n)} in ${transaction.hash}`);
}

/** Sends all that these wallets hold to one address. A wallet that fails holds up no other. Returns the failures. */
export async function evacuate(plan: Evacuation, wallets: FoundWallet[]): Promise<number> {
  await assertCanReceive(plan, wallets);
  const failed = new Set<FoundWallet>();
  const forEach = (
    group: FoundWallet[],
    concurrency: number,
    work: (plan: Evacuation, wallet: FoundWallet) => Promise<void>,
  ) =>
    new PQueue({ concurrency }).addAll(
      group.map(
        (wallet) => () =>
          work(plan, wallet).catch((error: Error) => {
            failed.add(wallet);
            plan.report(wallet, `FAILED: ${error.message}`);
          }),
      ),
    );

  const holding = wallets.filter(({ tonNano, usdtUnits }) => tonNano > 0n || usdtUnits > 0n);
  // One at a time, since they share a source and its seqno.
  await forEach(holding, 1, (_, wallet) => giveGas(plan, wallet, holding));
  for (const isTreasury of [false, true]) {
    const group = holding.filter(({ dealId }) => (dealId === null) === isTreasury);
    const ready = group.filter((wallet) => !failed.has(wallet));
    await forEach(ready, WALLETS_AT_ONCE, sendUsdt);
    await forEach(ready, WALLETS_AT_ONCE, sendTon);
  }
  return failed.size;
}
