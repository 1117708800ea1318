import type { Client } from "@temporalio/client";
import type { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { parseInput } from "../../common/input.ts";
import type { Logger } from "../../common/log.ts";
import type { Database, Transaction } from "../../db/pool.ts";
import { frozenAmong } from "../../ledger/service.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import type { Providers } from "../../rails/mobile-money/providers.ts";
import type { RestoreGuard } from "../../runtime/restore/witness.ts";
import type { CommandCall } from "../../runtime/temporal/step.ts";
import type { Limits } from "../../settings/limits.ts";
import type { MatchmakingSettings } from "../../settings/matchmaking.ts";
import type { CommandOf } from "../messages.ts";
import type { Applicant } from "../rules/admission.ts";
import { readStanding } from "../store/players.ts";

/**
 * What the steps of stakes, sessions and withdrawals share. Each step is one transaction, and can be repeated.
 * Locks are taken in one order: the gate, the player, the payment, the amount's queue or the session, the ledger.
 */

export type MatchmakingDependencies = {
  db: Database;
  temporal: Client;
  log: Logger;
  providers: Providers;
  guardAgainstRestore: RestoreGuard;
  settings: MatchmakingSettings;
  limits: Limits;
};

export function parseCommand<Inputs extends Record<string, z.ZodObject>>(
  inputs: Inputs,
  { name, argument }: CommandCall,
): CommandOf<Inputs> {
  const input = inputs[name];
  if (!input) throw new HoldfastError("INVALID_INPUT", `Unknown update ${name}.`);
  return { name, ...parseInput(input, argument) } as CommandOf<Inputs>;
}

export function providerFor({ providers }: MatchmakingDependencies, msisdn: string): string {
  const provider = providers.forPhone(msisdn);
  if (!provider)
    throw new HoldfastError("INVALID_INPUT", "phone: no mobile money provider serves this number's operator");
  return provider.name;
}

export function accountsOfPlayer(playerId: string): string[] {
  return [matchAccounts.feeExempt(playerId), matchAccounts.winnings(playerId)];
}

export async function readApplicant(tx: Transaction, playerId: string): Promise<Applicant> {
  return { standing: await readStanding(tx, playerId), frozen: await frozenAmong(tx, accountsOfPlayer(playerId)) };
}

export function openedDifferently(what: string): HoldfastError {
  const advice = "Repeat that input, or use a new id or key";
  return new HoldfastError("IDEMPOTENCY_CONFLICT", `${what} was opened with different input. ${advice}.`);
}
