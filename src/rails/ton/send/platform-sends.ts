import type { Database, Transaction } from "../../../db/pool.ts";
import { enterGate } from "../../../runtime/controls/gate.ts";
import { workflowIdOf } from "../../../runtime/temporal/names.ts";
import type { Step, WorkflowState } from "../../../runtime/temporal/step.ts";
import { trackWorkflow, wakeForWork } from "../../../runtime/wakeups/wakeups.ts";
import { queueHandover } from "../keys/former-keys.ts";
import {
  isBlocked,
  type NewTransfer,
  needsSender,
  readinessOf,
  type SendQueueView,
  sendCall,
} from "../rules/transfer.ts";
import { lockWalletAt } from "../wallets/store.ts";
import { failRejected } from "./clearance.ts";
import { noEffects, writeEffects } from "./effects.ts";
import { insertTransfers, readSendQueue } from "./transfer-store.ts";

/** Sweeps, top-ups and withdrawals are sent by their wallet's `sendTon` workflow. A deal sends its own transfers. */

/** The caller holds the wallet's lock and places `holdsFor` the transfer. */
export async function queuePlatformTransfer(tx: Transaction, transfer: Omit<NewTransfer, "workflowId">): Promise<void> {
  const workflowId = workflowIdOf("sendTon", transfer.walletAddress);
  await insertTransfers(tx, [{ ...transfer, workflowId }]);
  await wakeForWork(tx, workflowId, "transferQueued");
}

export function advanceSendQueue(db: Database, step: Step): Promise<WorkflowState<SendQueueView>> {
  return db.transaction(async (tx) => {
    const workflowId = workflowIdOf("sendTon", step.id);
    const { paused } = await enterGate(tx);
    const wallet = await lockWalletAt(tx, step.id);
    await queueHandover(tx, wallet);
    const { pending, conditions } = await readSendQueue(tx, wallet, paused);
    const effects = noEffects();
    const own = await failRejected(
      tx,
      pending.filter((transfer) => transfer.workflowId === workflowId),
      effects,
    );
    const readiness = own.map((transfer) => readinessOf(transfer, conditions));
    const done = own.length === 0;
    const blocked = readiness.some(isBlocked);
    await trackWorkflow(tx, workflowId, { runId: step.runId, done, blocked });
    await writeEffects(tx, effects);
    const wait = readiness.find((each) => each === "approval" || each === "gas") ?? "transfer";
    return {
      view: { address: wallet.address, pendingTransfers: own.length },
      done,
      alarm: null,
      errand: readiness.some(needsSender) ? sendCall(wallet, `Send the ${own[0]?.purpose}`) : null,
      labels: {
        status: done ? "sent" : "sending",
        waitingFor: done ? null : blocked ? "operator" : wait,
        parties: [],
        details: `Transfers to send: ${own.length}.${blocked ? " Payments are paused." : ""}`,
      },
    };
  });
}
