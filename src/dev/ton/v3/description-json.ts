import type {
  StorageUsed,
  TransactionActionPhase,
  TransactionBouncePhase,
  TransactionComputePhase,
  TransactionDescription,
} from "@ton/core";
import { hashJson } from "./account-json.ts";

function sizeJson({ cells, bits }: StorageUsed) {
  return { cells: String(cells), bits: String(bits) };
}

function computeJson(phase: TransactionComputePhase) {
  if (phase.type === "skipped") return { skipped: true, reason: phase.reason.replace("-", "_") };
  return {
    skipped: false,
    success: phase.success,
    msg_state_used: phase.messageStateUsed,
    account_activated: phase.accountActivated,
    gas_fees: String(phase.gasFees),
    gas_used: String(phase.gasUsed),
    gas_limit: String(phase.gasLimit),
    gas_credit: phase.gasCredit?.toString(),
    mode: phase.mode,
    exit_code: phase.exitCode,
    vm_steps: phase.vmSteps,
    vm_init_state_hash: hashJson(phase.vmInitStateHash),
    vm_final_state_hash: hashJson(phase.vmFinalStateHash),
  };
}

function actionJson(phase: TransactionActionPhase) {
  return {
    success: phase.success,
    valid: phase.valid,
    no_funds: phase.noFunds,
    status_change: phase.statusChange,
    total_fwd_fees: phase.totalFwdFees?.toString(),
    total_action_fees: phase.totalActionFees?.toString(),
    result_code: phase.resultCode,
    tot_actions: phase.totalActions,
    spec_actions: phase.specActions,
    skipped_actions: phase.skippedActions,
    msgs_created: phase.messagesCreated,
    action_list_hash: hashJson(phase.actionListHash),
    tot_msg_size: sizeJson(phase.totalMessageSize),
  };
}

function bounceJson(phase: TransactionBouncePhase) {
  if (phase.type === "negative-funds") return { type: "negfunds" };
  const msg_size = sizeJson(phase.messageSize);
  return phase.type === "ok"
    ? { type: "ok", msg_size, msg_fees: String(phase.messageFees), fwd_fees: String(phase.forwardFees) }
    : { type: "nofunds", msg_size, req_fwd_fees: String(phase.requiredForwardFees) };
}

export function descriptionJson(description: TransactionDescription) {
  if (description.type !== "generic") throw new Error(`A message cannot cause a ${description.type} transaction`);
  const { storagePhase, creditPhase, computePhase, actionPhase, bouncePhase } = description;
  return {
    type: "ord",
    aborted: description.aborted,
    destroyed: description.destroyed,
    credit_first: description.creditFirst,
    ...(storagePhase && {
      storage_ph: {
        storage_fees_collected: String(storagePhase.storageFeesCollected),
        storage_fees_due: storagePhase.storageFeesDue?.toString(),
        status_change: storagePhase.statusChange,
      },
    }),
    ...(creditPhase && { credit_ph: { credit: String(creditPhase.credit.coins) } }),
    compute_ph: computeJson(computePhase),
    ...(actionPhase && { action: actionJson(actionPhase) }),
    ...(bouncePhase && { bounce: bounceJson(bouncePhase) }),
  };
}
