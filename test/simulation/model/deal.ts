import { type Answered, explain } from "./explain.ts";

/** The rules of a deal, written a second time. People are names here, and nothing comes from `src`. */

export const TON = 1_000_000_000n;
export const FLAT_FEE = 5_000_000n;
export const DUST = 2n * FLAT_FEE;
export const REVIEW_ABOVE = 1000n * TON;

export type Terms = {
  price: bigint;
  commissionBps: number;
  payoutTo: string | null;
  refundTo: string | null;
  onVerificationTimeout: "release" | "dispute";
};
export type Role = "advertiser" | "owner" | "system" | "operator";
export type Command = { name: string; role: Role; ownerShareBps?: number; approve?: boolean; to?: string };
export type Deposit = { from: string; amount: bigint; kind?: "bounceable" | "jetton" };
type Phase = "unpaid" | "review" | "funded" | "verifying" | "disputed" | "settled" | "cancelled" | "expired";
export type DealEvent =
  | ({ type: "deposit"; afterDeadline: boolean } & Deposit)
  | ({ type: "command" } & Command & Answered)
  | { type: "deadline"; of: Phase };

type State = Terms & {
  phase: Phase;
  waiting: Deposit[];
  escrowSenders: string[];
  ownerShareBps: number;
  received: Record<string, bigint>;
  platform: bigint;
  paths: string[];
};

const positive = (amount: bigint) => (amount > 0n ? amount : 0n);

function reach(state: State, path: string) {
  state.paths = [...new Set([...state.paths, path])].sort();
}

function send(state: State, to: string | null, amount: bigint, withheld: bigint, path: string) {
  if (amount === 0n) return;
  if (amount <= DUST) {
    state.platform += amount;
    return reach(state, `${path} kept as dust`);
  }
  if (to === null) throw new Error(`The story ended with nowhere to send its ${path}`);
  state.received[to] = (state.received[to] ?? 0n) + amount - withheld;
  state.platform += withheld;
  reach(state, `${path} sent`);
}

function giveBack(state: State, { from, amount }: Deposit, path: string) {
  send(state, state.refundTo ?? from, amount, FLAT_FEE, path);
}

function fund(state: State) {
  let missing = state.price;
  for (const { from, amount } of state.waiting.splice(0)) {
    const excess = positive(amount - missing);
    const used = amount - excess;
    missing -= used;
    if (used > 0n && amount > DUST && !state.escrowSenders.includes(from)) state.escrowSenders.push(from);
    if (used > 0n && used < state.price) reach(state, amount > DUST ? "paid in parts" : "dust in the price");
    giveBack(state, { from, amount: excess }, "excess");
  }
  state.phase = "funded";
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
    state.platform += event.amount;
    return reach(state, "jetton notice");
  }
  const isOpen = state.phase === "review" || (state.phase === "unpaid" && !event.afterDeadline);
  if (!isOpen) return giveBack(state, event, "late deposit");
  state.waiting.push({ from: event.from, amount: event.amount });
  if (state.waiting.reduce((total, { amount }) => total + amount, 0n) < state.price) return;
  if (state.price > REVIEW_ABOVE) state.phase = "review";
  else fund(state);
}

function deadline(state: State) {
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
  return undefined;
}

function rules(state: State, event: DealEvent): boolean {
  if (event.type === "deposit") deposit(state, event);
  else if (event.type === "deadline") event.of === state.phase && deadline(state);
  else if (event.name === "setAddress") {
    const field = event.role === "owner" ? "payoutTo" : "refundTo";
    // Only a transfer that is signed already is a reason to refuse.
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
    const [onlySender = null] = state.escrowSenders.length === 1 ? state.escrowSenders : [];
    state.platform += commission;
    if (gross > 0n && commission < FLAT_FEE) reach(state, "commission below the flat fee");
    send(state, state.payoutTo, gross - commission, positive(FLAT_FEE - commission), "payout");
    send(state, state.refundTo ?? onlySender, state.price - gross, FLAT_FEE, "refund");
    status = { 0: "REFUNDED", 10000: "COMPLETED_RELEASED" }[state.ownerShareBps] ?? "PARTIALLY_REFUNDED";
  }
  reach(state, `ended ${status}`);
  return { status, received: state.received, platform: state.platform, paths: state.paths };
}

/** What each person must have received from the deal's wallet, and what is left to the platform before gas. */
export function dealOutcomes(terms: Terms, steps: DealEvent[][]) {
  const nothing = { waiting: [], escrowSenders: [], ownerShareBps: 0, received: {}, platform: 0n, paths: [] };
  return explain<State, DealEvent>({ ...terms, ...nothing, phase: "unpaid" }, steps, rules).map(outcomeOf);
}
