import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { parseInput } from "../../common/input.ts";
import { toJson } from "../../common/json.ts";
import { sum } from "../../common/money/amounts.ts";
import { formatAmount } from "../../common/money/format.ts";
import { createTonCenter, learnUsdt, openKeyring, usdtMaster } from "../../rails/ton/index.ts";
import { memoInput } from "../../rails/ton/memo.ts";
import { canLeave, evacuate, type FoundWallet, readRescued, survey } from "../../rails/ton/rescue/index.ts";
import { type Chain, friendlyAddress, parseRecipient, type TonNetwork } from "../../rails/ton/rules/index.ts";
import { tonKeySettings, tonSettings } from "../../settings/groups.ts";
import { readSettings } from "../../settings/read.ts";
import { usdtDealSettings } from "../../settings/usdt-deals.ts";
import { commandContext } from "../environment.ts";
import { readDealIds } from "./deal-ids.ts";
import { assertNoLiveDatabase } from "./live-database.ts";

export type RescueFlags = { deals: string; to?: string; memo?: string; yes?: true; receipts: string };

const LONGEST_LAG_MILLISECONDS = 120_000;

const nameOf = ({ dealId }: FoundWallet) => dealId ?? "treasury";

function describeHoldings(wallets: FoundWallet[]): string {
  const total = (of: (wallet: FoundWallet) => bigint, asset: string) => formatAmount(sum(wallets.map(of)), asset);
  return `${total(({ tonNano }) => tonNano, "TON")} and ${total(({ usdtUnits }) => usdtUnits, "USDT")}`;
}

/** Of a deal's wallets, those that were ever used, or else the current key's. */
function byDeal(wallets: FoundWallet[]): [string, FoundWallet[]][] {
  return [...Map.groupBy(wallets, nameOf)].map(([name, group]) => {
    const used = group.filter(({ lastLt, usdtUnits }) => lastLt > 0n || usdtUnits > 0n);
    return [name, used.length > 0 ? used : group.slice(0, 1)];
  });
}

function list(wallets: FoundWallet[], network: TonNetwork): void {
  for (const wallet of byDeal(wallets).flatMap(([, group]) => group)) {
    const place = `key ${wallet.keyId}  ${friendlyAddress(wallet.address, network)}`;
    console.log(`${nameOf(wallet).padEnd(36)}  ${place}  ${describeHoldings([wallet])}`);
  }
  console.log(`In all: ${describeHoldings(wallets)}.`);
}

/** A run to another address must not replace the only record of where a deal's coins went. */
function receiptFile(folder: string, name: string, destination: string): string {
  for (let number = 1; ; number++) {
    const file = join(folder, number === 1 ? `${name}.json` : `${name}.${number}.json`);
    if (!existsSync(file) || readFileSync(file, "utf8").includes(`"destination": "${destination}"`)) return file;
  }
}

async function writeReceipts(chain: Chain, wallets: FoundWallet[], to: { destination: string }, folder: string) {
  for (const [name, group] of byDeal(wallets)) {
    const entries = [];
    for (const wallet of group) {
      const { address, keyId, tonNano, usdtUnits } = wallet;
      const sent = await readRescued(chain, wallet, to.destination);
      entries.push({ address, keyId, sent, left: { TON: tonNano, USDT: usdtUnits } });
    }
    const receipt = { dealId: group[0]?.dealId, ...to, wallets: entries };
    writeFileSync(
      receiptFile(folder, name, to.destination),
      `${JSON.stringify(JSON.parse(toJson(receipt)), null, 2)}\n`,
    );
  }
}

/** Says whether it did all that was asked. */
export async function rescue(flags: RescueFlags): Promise<boolean> {
  const { env, log } = commandContext();
  const { ton, key, terms } = readSettings(env, { ton: tonSettings, key: tonKeySettings, terms: usdtDealSettings });
  const { network } = ton;
  const dealIds = readDealIds(flags.deals);
  if (dealIds.length === 0) console.error(`${flags.deals} has no deal's id, so only the treasury is looked at.`);
  const { memo } = parseInput(z.object({ memo: memoInput }), { memo: flags.memo });
  const recipient =
    flags.to && parseRecipient({ address: flags.to, memo }, network, { address: "--to", memo: "--memo" });
  if (flags.yes) await assertNoLiveDatabase(env);

  const chain = createTonCenter(ton.tonCenter);
  // Only a head names its network.
  const head = await chain.head();
  if (Date.now() - head.time.getTime() > LONGEST_LAG_MILLISECONDS) {
    const advice = "Coins that came since are missed, so run this again later, or with another TONCENTER_URL";
    console.error(`WARNING: TON Center shows the chain as it was at ${head.time.toISOString()}. ${advice}.`);
  }
  const master = usdtMaster(ton.usdt, network);
  if (!master) console.error("USDT_MASTER is not set, so no USDT is looked for.");
  const usdt = master ? await learnUsdt(chain, master, log) : null;
  const deps = { keyring: await openKeyring({ ...key, network }), chain, usdt };
  const look = () => survey(deps, dealIds, (read, total) => console.error(`Read ${read} of ${total} wallets`));
  const wallets = await look();
  list(wallets, network);
  if (!recipient || !flags.yes) {
    console.log(`Nothing was sent. To send all of it, add ${recipient ? "" : "--to ADDRESS "}--yes.`);
    return !recipient;
  }

  mkdirSync(flags.receipts, { recursive: true });
  const to = { destination: recipient.address, memo: recipient.memo ?? null };
  const report = (wallet: FoundWallet, line: string) => console.log(`${nameOf(wallet)}: ${line}`);
  const failures = await evacuate({ ...deps, to, jettonGasNano: terms.gas.transferNano, report }, wallets);
  const after = await look();
  await writeReceipts(chain, after, to, flags.receipts);
  const isDone = failures === 0 && after.every(({ tonNano, usdtUnits }) => usdtUnits === 0n && !canLeave(tonNano, to));
  console.log(`Left: ${describeHoldings(after)}. The receipts are in ${flags.receipts}.`);
  console.log(
    isDone ? "Done. Any TON that is left could not pay for its own way." : "Not done. It is safe to run this again.",
  );
  return isDone;
}
