import { Address, beginCell, type Cell, loadMessage, type ShardAccount, storeMessage } from "@ton/core";
import { readJettonMessage } from "../../../rails/ton/rules/index.ts";
import { takeOne } from "../../faults.ts";
import { activeState, type Emulator, loadState, withCode } from "../emulator.ts";
import type { Settings } from "../settings.ts";
import { WALLET_CODE } from "./contracts.ts";

/**
 * The standard contract has no locks and no seizure. Tether's has both, so for the messages on which the two differ,
 * a few instructions run in the contract's place or ahead of it, and leave the transactions that Tether's would.
 */

function assemble(hex: string, ...references: Cell[]): Cell {
  const code = beginCell().storeBuffer(Buffer.from(hex, "hex"));
  for (const reference of references) code.storeRef(reference);
  return code.endCell();
}

const ACCEPT = assemble("00"); // NOP
const THROW_LOCKED = assemble("f22d"); // THROW 45
const THROW_TOO_LITTLE_TON = assemble("f230"); // THROW 48
const RUN_OUT_OF_GAS = assemble("90ea"); // PUSHCONT {} AGAIN

/** PUSHREF, POP s3, PUSHREFCONT, DUP, POP c3, JMPX: the contract reads this message's sender instead of the real one. */
const runAsIfSent = (message: Cell) => assemble("88338a20ed53d9", message, WALLET_CODE);

const CANNOT_SEND = 1;
const CANNOT_RECEIVE = 2;

/** A wallet's code by its status. A lock is kept as PUSHINT status, DROP, JMPREF, so that it is stored with the state. */
const CODE_BY_STATUS = [WALLET_CODE, ...[1, 2, 3].map((status) => assemble(`7${status}30db3d`, WALLET_CODE))];

export function statusOf({ maySend, mayReceive }: { maySend: boolean; mayReceive: boolean }): number {
  return (maySend ? 0 : CANNOT_SEND) | (mayReceive ? 0 : CANNOT_RECEIVE);
}

/** Null for any account but a deployed jetton wallet. */
export function readJettonWallet(account: ShardAccount) {
  const { code, data } = activeState(account) ?? {};
  const status = code ? CODE_BY_STATUS.findIndex((candidate) => candidate.equals(code)) : -1;
  if (!data || status < 0) return null;
  const fields = data.beginParse();
  const amount = fields.loadCoins();
  return { status, amount, owner: fields.loadAddress().toRawString(), master: fields.loadAddress().toRawString() };
}

type Wallet = NonNullable<ReturnType<typeof readJettonWallet>>;

/** The code to run instead of the contract's own, if any, and the status that the wallet then has. */
function substitute(wallet: Wallet, cell: Cell, faults: Settings | null): { code: Cell; status?: number } | null {
  const { info, body } = loadMessage(cell.beginParse());
  if (info.type !== "internal") return null;
  if (info.bounced) return faults && takeOne(faults, "starveNextJettonBounces") ? { code: RUN_OUT_OF_GAS } : null;
  const message = readJettonMessage(body.toBoc().toString("base64"));
  const isFromMaster = info.src.toRawString() === wallet.master;

  if (message?.kind === "setStatus" && isFromMaster) return { code: ACCEPT, status: statusOf(message) };
  if (message?.kind === "internalTransfer" && wallet.status & CANNOT_RECEIVE) return { code: THROW_LOCKED };
  if (message?.kind !== "transfer") return null;
  if (isFromMaster) {
    const fromOwner = storeMessage({ info: { ...info, src: Address.parseRaw(wallet.owner) }, body });
    return { code: runAsIfSent(beginCell().store(fromOwner).endCell()) };
  }
  if (wallet.status & CANNOT_SEND) return { code: THROW_LOCKED };
  if (faults && takeOne(faults, "refuseNextJettonTransfers")) return { code: THROW_TOO_LITTLE_TON };
  return faults && takeOne(faults, "starveNextJettonTransfers") ? { code: RUN_OUT_OF_GAS } : null;
}

/** An emulator on which jetton wallets obey their issuer, and fail as `faults` say. */
export function withIssuerPowers(emulate: Emulator, faults: Settings | null): Emulator {
  return async (run) => {
    const before = loadState(run.state);
    const wallet = readJettonWallet(before);
    const substituted = wallet && substitute(wallet, run.message, faults);
    if (!substituted) return emulate(run);
    const executed = await emulate({ ...run, state: withCode(before, substituted.code) });
    if ("refusal" in executed) return executed;
    const state = withCode(executed.after, CODE_BY_STATUS[substituted.status ?? wallet.status] ?? WALLET_CODE);
    return { ...executed, before, after: loadState(state), state };
  };
}
