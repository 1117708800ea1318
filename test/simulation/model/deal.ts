import { type Answered, explain } from "./explain.ts";

/** The rules of a deal, written a second time. People are names here, and nothing comes from `src`. */

export const TON = 1_000_000_000n;
export const FLAT_FEE = 5_000_000n;
export const DUST = 2n * FLAT_FEE;
/** The chain's prices for forwarding to the masterchain. A comment is one more cell, which begins with 32 bits. */
const FORWARDING = { message: 10_000_000n, cell: 1_000_000n, bit: 10_000n };
export const REVIEW_ABOVE = 1000n * TON;
export const USDT = 1_000_000n;

export type Asset = "TON" | "USDT";
export const flatFees = { TON: FLAT_FEE, USDT: USDT / 10n };
export const reviewsAbove = { TON: REVIEW_ABOVE, USDT: 5000n * USDT };

/** A person's name, then " on the masterchain" if the wallet is there, and then "#" and a memo if there is one. */
export type Payee = string;
export function partsOf(payee: Payee) {
  const [person, ...memo] = payee.split("#");
  return { person, isOnMasterchain: person.endsWith(" on the masterchain"), memo: memo.join("#") || undefined };
}

/** What a payee received is listed under this. */
export const receiptOf = (to: Payee, asset: Asset) => (asset === "TON" ? to : `USDT for ${to}`);

export type Terms = {
  /** TON if not given. */
  asset?: Asset;
  price: bigint;
  flatFee?: bigint;
  commissionBps: number;
  payoutTo: Payee | null;
  refundTo: Payee | null;
  onVerificationTimeout: "release" | "dispute";
};
export type Role = "advertiser" | "owner" | "system" | "operator";
/** An extension's `seconds` are always more than a run lasts. */
export type Command = {
  name: string;
  role: Role;
  ownerShareBps?: number;
  approve?: boolean;
  to?: Payee;
  seconds?: number;
};
/** It is in the deal's asset unless it says otherwise. A jetton's notice brings one nanoTON, and a silent one has none. */
export type Deposit = {
  from: string;
  amount: bigint;
  asset?: Asset;
  kind?: "bounceable" | "jetton" | "silent" | "look-alike";
};
type Phase = "unpaid" | "review" | "funded" | "verifying" | "disputed" | "settled" | "cancelled" | "expired";
export type DealEvent =
  | ({ type: "deposit"; afterDeadline: boolean } & Deposit)
  | ({ type: "command" } & Command & Answered)
  | { type: "deadline"; of: Phase }
  /** The issuer locks or frees a person's USDT, or the deal's. */
  | { type: "lock"; person: string; isLocked: boolean };

type State = Terms & {
  asset: Asset;
  locked: string[];
  /** Some USDT cannot reach its payee. */
  isStuck?: boolean;
  phase: Phase;
  waiting: Deposit[];
  /** What each sender gave towards the price. */
  escrowed: Record<string, bigint>;
  extended?: Phase;
  ownerShareBps: number;
  received: Record<string, bigint>;
  platform: Record<Asset, bigint>;
  paths: string[];
};

const positive = (amount: bigint) => (amount > 0n ? amount : 0n);

function reach(state: State, path: string) {
  state.paths = [...new Set([...state.paths, state.asset === "TON" ? path : `${path}, in a USDT deal`])].sort();
}

const plainFee = (state: State, asset = state.asset) => (asset === "TON" && state.flatFee) || flatFees[asset];
const isDust = (state: State, amount: bigint) => amount <= 2n * plainFee(state);

function feeTo(state: State, to: Payee | null, asset: Asset): bigint {
  const { isOnMasterchain, memo } = partsOf(to ?? "");
  if (!isOnMasterchain || asset === "USDT") return plainFee(state, asset);
  const comment = memo ? FORWARDING.cell + FORWARDING.bit * BigInt(32 + 8 * Buffer.byteLength(memo)) : 0n;
  return plainFee(state, asset) + FORWARDING.message + comment;
}

/** The fee is withheld as far as `commission` does not cover it. */
function send(state: State, to: Payee | null, amount: bigint, commission: bigint, path: string, asset = state.asset) {
  if (amount === 0n) return;
  if (amount <= 2n * feeTo(state, to, asset)) {
    state.platform[asset] += amount;
    return reach(state, `${path} kept as dust`);
  }
  if (to === null) throw new Error(`The scenario ended with nowhere to send its ${path}`);
  const withheld = positive(feeTo(state, to, asset) - commission);
  const { person, isOnMasterchain, memo } = partsOf(to);
  const isBarred = isOnMasterchain || [person, "the deal"].some((name) => state.locked.includes(name));
  if (asset === "USDT" && isBarred) {
    state.isStuck = true;
    return;
  }
  if (isOnMasterchain) reach(state, `${path} sent to the masterchain`);
  if (memo) reach(state, `${path} sent with a memo`);
  const receipt = receiptOf(to, asset);
  state.received[receipt] = (state.received[receipt] ?? 0n) + amount - withheld;
  state.platform[asset] += withheld;
  reach(state, `${path} sent`);
}

function giveBack(state: State, { from, amount, asset }: Deposit, path: string) {
  send(state, state.refundTo ?? from, amount, 0n, path, asset);
}

function fund(state: State) {
  let missing = state.price;
  for (const { from, amount } of state.waiting.splice(0)) {
    const excess = positive(amount - missing);
    const used = amount - excess;
    missing -= used;
    if (used > 0n && !isDust(state, amount)) state.escrowed[from] = (state.escrowed[from] ?? 0n) + used;
    if (used > 0n && used < state.price) reach(state, isDust(state, amount) ? "dust in the price" : "paid in parts");
    giveBack(state, { from, amount: excess }, "excess");
  }
  state.phase = "funded";
}

/** Who is refunded when no address was given: the largest sender, if the others gave little. */
function mainSender(state: State): string | null {
  const [largest, ...others] = Object.entries(state.escrowed).sort(([, a], [, b]) => Number(b - a));
  const rest = others.reduce((total, [, amount]) => total + amount, 0n);
  if (!largest || (100n * rest >= state.price && rest >= 10n * plainFee(state))) return null;
  if (rest > 0n) reach(state, "small senders passed over");
  return largest[0];
}

function endUnfunded(state: State, phase: Phase) {
  for (const deposit of state.waiting.splice(0)) giveBack(state, deposit, "unused deposit");
  state.phase = phase;
}

function settle(state: State, ownerShareBps: number) {
  Object.assign(state, { phase: "settled", ownerShareBps });
}

function deposit(state: State, event: Extract<DealEvent, { type: "deposit" }>) {
  if (event.kind === "bounceable") return reach(state, "deposit bounced");
  if (event.kind === "jetton") {
    state.platform.TON += event.amount;
    return reach(state, "jetton notice");
  }
  const { asset = state.asset, kind } = event;
  if (asset === "USDT" && kind !== "silent") state.platform.TON += 1n;
  if (kind === "look-alike") return reach(state, "look-alike passed over");
  if (kind === "silent") reach(state, "deposit with no notice");
  if (asset !== state.asset) return giveBack(state, event, `stray ${asset}`);
  const isOpen = state.phase === "review" || (state.phase === "unpaid" && !event.afterDeadline);
  if (!isOpen) return giveBack(state, event, "late deposit");
  state.waiting.push({ from: event.from, amount: event.amount });
  if (state.waiting.reduce((total, { amount }) => total + amount, 0n) < state.price) return;
  if (state.price > reviewsAbove[state.asset]) state.phase = "review";
  else fund(state);
}

function deadline(state: State) {
  if (state.extended === state.phase) return;
  reach(state, `deadline passed while ${state.phase}`);
  if (state.phase === "unpaid") endUnfunded(state, "expired");
  else if (state.phase === "funded") settle(state, 0);
  else if (state.phase === "verifying" && state.onVerificationTimeout === "release") settle(state, 10_000);
  else if (state.phase === "verifying") state.phase = "disputed";
}

/** What the command does, or nothing if it must be refused. */
function effectOf(state: State, { name, role, ownerShareBps = 0, approve }: Command) {
  const may = (phases: Phase[], roles: Role[]) => phases.includes(state.phase) && roles.includes(role);
  const goTo = (phase: Phase) => () => Object.assign(state, { phase });
  if (name === "markDelivered" && may(["funded"], ["owner", "system"])) return goTo("verifying");
  if (name === "openDispute" && may(["funded", "verifying"], ["advertiser", "owner", "system"])) {
    return goTo("disputed");
  }
  if (name === "confirmDelivery" && may(["verifying"], ["advertiser", "system", "operator"])) {
    return () => settle(state, 10_000);
  }
  if (name === "resolveDispute" && may(["disputed"], ["operator"])) return () => settle(state, ownerShareBps);
  if (name === "cancel" && may(["funded"], ["owner", "system", "operator"])) return () => settle(state, 0);
  if (name === "cancel" && may(["unpaid", "review"], [role])) return () => endUnfunded(state, "cancelled");
  if (name === "reviewDeposit" && may(["review"], ["operator"])) {
    return () => {
      reach(state, approve ? "review approved" : "review rejected");
      return approve ? fund(state) : endUnfunded(state, "cancelled");
    };
  }
  const isDelayed =
    may(["unpaid", "verifying"], ["owner", "operator"]) ||
    may(["funded"], ["advertiser", "operator"]) ||
    may(["disputed"], ["operator"]);
  if (name === "extendDeadline" && isDelayed) {
    return () => {
      state.extended = state.phase;
      reach(state, `deadline extended while ${state.phase}`);
    };
  }
  // A retry changes nobody's due.
  if (name === "retryTransfer" && may(["settled"], ["operator"])) return () => reach(state, "transfer retried");
  return undefined;
}

function rules(state: State, event: DealEvent): boolean {
  if (event.type === "deposit") deposit(state, event);
  else if (event.type === "deadline") event.of === state.phase && deadline(state);
  else if (event.type === "lock") {
    state.locked = [...state.locked.filter((name) => name !== event.person), ...(event.isLocked ? [event.person] : [])];
  } else if (event.name === "setAddress") {
    const field = event.role === "owner" ? "payoutTo" : "refundTo";
    if (state.asset === "USDT" && partsOf(event.to ?? "").isOnMasterchain) return !event.acknowledged;
    // Nothing can have reached a payee who is locked, so that one must be free to change.
    const isLocked = state.locked.includes(partsOf(state[field] ?? "").person);
    if (isLocked) reach(state, `locked ${event.role} gave another address`);
    if (isLocked && !event.acknowledged) return false;
    // Otherwise only a transfer that is signed already is a reason to refuse.
    if (!event.acknowledged) return state.phase === "settled" && state[field] !== null;
    if (state[field] === null) reach(state, `${event.role}'s address given late`);
    state[field] = event.to ?? null;
  } else {
    const effect = effectOf(state, event);
    effect?.();
    return event.acknowledged === (effect !== undefined);
  }
  return true;
}

function outcomeOf(state: State) {
  const statuses = { cancelled: "CANCELLED", expired: "EXPIRED" };
  let status = statuses[state.phase] ?? `still ${state.phase}`;
  if (state.phase === "settled") {
    const gross = (state.price * BigInt(state.ownerShareBps)) / 10_000n;
    const commission = (gross * BigInt(state.commissionBps)) / 10_000n;
    state.platform[state.asset] += commission;
    if (gross > 0n && commission < plainFee(state)) reach(state, "commission below the flat fee");
    send(state, state.payoutTo, gross - commission, commission, "payout");
    if (gross < state.price) send(state, state.refundTo ?? mainSender(state), state.price - gross, 0n, "refund");
    status = { 0: "REFUNDED", 10000: "COMPLETED_RELEASED" }[state.ownerShareBps] ?? "PARTIALLY_REFUNDED";
  }
  if (state.isStuck) status = "SETTLING";
  reach(state, `ended ${status}`);
  return {
    status,
    received: state.received,
    platform: state.platform.TON,
    platformUsdt: state.platform.USDT,
    paths: state.paths,
  };
}

/** What each person must have received from the deal's wallet, and what is left to the platform before gas. */
export function dealOutcomes(terms: Terms, steps: DealEvent[][]) {
  const nothing = {
    waiting: [],
    escrowed: {},
    ownerShareBps: 0,
    received: {},
    platform: { TON: 0n, USDT: 0n },
    paths: [],
    locked: [],
  };
  return explain<State, DealEvent>({ asset: "TON", ...terms, ...nothing, phase: "unpaid" }, steps, rules).map(
    outcomeOf,
  );
}
