import { sql } from "slonik";
import { HoldfastError } from "../common/errors.ts";
import { parseInput } from "../common/input.ts";
import type { Database, Transaction } from "../db/pool.ts";
import { together } from "../db/together.ts";
import { openServiceAccounts } from "../ledger/service.ts";
import {
  assertOutside,
  createJettonWallets,
  createWallet,
  dealWalletLabel,
  findJettonWallet,
  lockTreasuryWallet,
  lockWallet,
  spendableUsdt,
  unexplainedMessages,
} from "../rails/ton/index.ts";
import { parseRecipient } from "../rails/ton/rules/index.ts";
import { withProof } from "../runtime/access/proofs.ts";
import { enterGate } from "../runtime/controls/gate.ts";
import { isRecovering } from "../runtime/restore/restore.ts";
import { answerWith, commandIdentity, findOutcome } from "../runtime/temporal/command-outcomes.ts";
import { workflowIdOf } from "../runtime/temporal/names.ts";
import { assertOwnWorkflow, type CommandCall, type Step, type StepResult } from "../runtime/temporal/step.ts";
import { assertDeadlineIsWhole, readStepTime } from "../runtime/temporal/step-time.ts";
import { confirmLater } from "../runtime/wakeups/unconfirmed-steps.ts";
import { trackWorkflow, wake } from "../runtime/wakeups/wakeups.ts";
import { keyForDeal, type RecallDependencies } from "./forgotten-address.ts";
import { type DealCommand, type DealCommandName, type DealView, dealCommandInputs, dealInput } from "./messages.ts";
import { type Decision, decide } from "./rules/decide.ts";
import { assertSameInput, type DealDefaults, newDeal, normalise } from "./rules/new-deal.ts";
import { stepResultOf } from "./step-result.ts";
import { findDeal } from "./store/deals.ts";
import { readDeal } from "./store/listing.ts";
import { accountsOf, commit, gatherFacts, type LockedDeal, lockAndFind } from "./store/locked-deal.ts";

/** Each of these is one database transaction, and can be repeated. A refusal that leaves nothing to store is thrown. */

export type DealDependencies = RecallDependencies & { db: Database; defaults: DealDefaults };
export type DealStepResult = StepResult<DealView>;

async function conclude(tx: Transaction, step: Step, locked: LockedDeal, decision: Decision) {
  const { done, blocked } = decision;
  const workflowId = workflowIdOf("deal", step.id);
  await trackWorkflow(tx, workflowId, { runId: step.runId, done, blocked });
  // This step takes over a deposit for which the watcher would have woken the workflow. It may be an abandoned attempt,
  // whose answer nobody hears, so the wake-up is still owed.
  if (
    locked.wallet.attendAtSeqno !== null &&
    decision.depositsBooked > 0 &&
    decision.deal.version !== locked.deal.version
  ) {
    await wake(tx, [workflowId]);
  }
  const result = stepResultOf(decision, await commit(tx, locked, decision), step.lastView as DealView | undefined);
  await confirmLater(tx, workflowId, result.snapshot);
  const { status, deadline } = decision.deal;
  if (deadline && status !== locked.deal.status) await assertDeadlineIsWhole(tx, decision.facts.now, deadline);
  return result;
}

/** `alongside` makes further reads under the lock, in the same round trip. */
async function lockExisting<Read>(tx: Transaction, step: Step, alongside: (batch: Transaction) => Promise<Read>) {
  const [found, time, read] = await together(tx, (batch) => [
    lockAndFind(batch, step.id),
    readStepTime(batch, step),
    alongside(batch),
  ]);
  if (!found) throw new HoldfastError("NOT_FOUND", `There is no deal ${step.id}.`);
  return { locked: await gatherFacts(tx, found.deal, found.wallet, { ...time, paused: found.paused }), read };
}

async function storeOrFind(deps: DealDependencies, step: Step, given: unknown): Promise<DealStepResult> {
  const { db, keyring, usdt, defaults } = deps;
  const input = normalise(parseInput(dealInput, given), defaults);
  assertOwnWorkflow(step, "deal", input.dealId);
  const keyId = await keyForDeal(deps, input.dealId);
  return db.transaction(async (tx) => {
    const { paused } = await enterGate(tx);
    const label = dealWalletLabel(input.dealId);
    const { flatFeeNano } = defaults;
    const address = await createWallet(tx, keyring, { label, keyId, dealId: input.dealId, flatFeeNano });
    // It makes none if the deal already has another key's wallet.
    if (usdt && defaults.usdt) await createJettonWallets(tx, usdt, defaults.usdt.flatFeeNano, [address]);
    const [wallet, stored, time] = await together(tx, (batch) => [
      lockWallet(batch, label),
      findDeal(batch, input.dealId),
      readStepTime(batch, step),
    ]);
    if (!wallet) throw new Error(`The wallet of deal ${input.dealId} was not stored`);
    let deal = stored;
    const moment = { paused, ...time };
    if (deal) {
      assertSameInput(deal, input);
    } else {
      deal = newDeal(input, defaults, wallet.address, moment.now);
      await assertOutside(tx, { payoutAddress: input.payoutAddress, refundAddress: input.refundAddress });
      await openServiceAccounts(tx, accountsOf(deal));
    }
    const locked = await gatherFacts(tx, deal, wallet, moment);
    return conclude(tx, step, locked, decide(deal, locked.facts, "news"));
  });
}

/** Stores a new deal, or checks the input against the stored one and carries on from there. */
export async function openDeal(deps: DealDependencies, step: Step, given: unknown): Promise<DealStepResult> {
  try {
    return await storeOrFind(deps, step, given);
  } catch (error) {
    // A run whose input is refused fails, along with any signal that it took. An open deal needs another, after it.
    if (error instanceof HoldfastError) {
      await deps.db.query(sql.unsafe`
        INSERT INTO wakeups (workflow_id, due_at)
        SELECT workflow_id, now() + interval '1 second' FROM open_workflows
        WHERE workflow_id = ${workflowIdOf("deal", step.id)} AND run_id IS DISTINCT FROM ${step.runId}`);
    }
    throw error;
  }
}

/** The stored deal, or null if there is none. It throws if that was opened with other input. */
export async function findSameDeal(db: Database, given: unknown): Promise<DealView | null> {
  const input = parseInput(dealInput, given);
  const deal = await findDeal(db, input.dealId);
  if (deal) assertSameInput(deal, normalise(input, deal.terms));
  return deal && readDeal(db, deal.id);
}

/** A deadline would settle the deal for good, so it waits while a command that ended it may still be repeated. */
async function mayHaveForgotten(tx: Transaction, { facts, wallet }: LockedDeal): Promise<boolean> {
  return facts.paused && ((await isRecovering(tx)) || (await unexplainedMessages(tx, wallet.address)).length > 0);
}

/** Acts on whatever has happened since the last step, the passing of time included. */
export function advanceDeal(db: Database, step: Step): Promise<DealStepResult> {
  return db.transaction(async (tx) => {
    const { locked } = await lockExisting(tx, step, async () => {});
    const { deal, facts } = locked;
    const decision = (await mayHaveForgotten(tx, locked))
      ? { ...decide(deal, facts, "news"), alarm: null, blocked: true }
      : decide(deal, facts, "clock");
    return conclude(tx, step, locked, decision);
  });
}

export async function decideCommand(
  tx: Transaction,
  { deal, facts }: LockedDeal,
  command: DealCommand,
): Promise<Decision> {
  if (command.name === "retryTransfer") {
    const [unexplained] = await unexplainedMessages(tx, deal.walletAddress);
    const treasury = await lockTreasuryWallet(tx);
    const balanceNano = (await findJettonWallet(tx, deal.walletAddress))?.balanceNano ?? 0n;
    const usdt = { balanceNano, treasuryNano: await spendableUsdt(tx, treasury.address) };
    return decide(deal, { ...facts, treasury, usdt, unexplainedTxHash: unexplained?.txHash }, command);
  }
  if (command.name === "setAddress") await assertOutside(tx, { address: command.address });
  return decide(deal, facts, command);
}

export function parseDealCommand(
  { name, argument }: Omit<CommandCall, "updateId">,
  defaults: Pick<DealDefaults, "network" | "usdt">,
): DealCommand {
  const command = { name, ...parseInput(dealCommandInputs[name as DealCommandName], argument) } as DealCommand;
  if (command.name !== "setAddress") return command;
  return { ...command, ...parseRecipient(command, defaults.network, undefined, defaults.usdt?.master) };
}

export function commandDeal(
  { db, defaults }: { db: Database; defaults: Pick<DealDefaults, "network" | "usdt"> },
  step: Step,
  call: CommandCall,
): Promise<DealStepResult> {
  const command = parseDealCommand(call, defaults);
  const identity = commandIdentity(workflowIdOf("deal", step.id), call.updateId, command);
  return db.transaction(async (tx) => {
    const { locked, read } = await lockExisting(tx, step, (batch) =>
      Promise.all([findOutcome<DealView>(batch, identity), withProof(batch, identity, call, command)]),
    );
    const [earlier, checked] = read;
    return answerWith(tx, identity, earlier, {
      withCommand: () => decideCommand(tx, locked, checked),
      withoutCommand: () => decide(locked.deal, locked.facts, "news"),
      conclude: (decision) => conclude(tx, step, locked, decision),
    });
  });
}
