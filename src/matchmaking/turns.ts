import type { z } from "zod";
import type { Database, Transaction } from "../db/pool.ts";
import { HoldfastError } from "../errors.ts";
import { parseInput } from "../input.ts";
import { frozenAmong } from "../ledger/service.ts";
import { matchAccounts } from "../ledger/service-accounts.ts";
import type { Logger } from "../log.ts";
import type { Providers } from "../momo/providers.ts";
import type { RestoreGuard } from "../recovery/mark.ts";
import type { MatchmakingSettings } from "../settings/matchmaking.ts";
import type { CommandCall } from "../temporal/turn.ts";
import type { Applicant } from "./admission.ts";
import type { CommandOf } from "./messages.ts";
import { readStanding } from "./players.ts";

/**
 * What the turns of stakes, sessions and withdrawals share. Each turn is one transaction, and can be repeated.
 * Locks are taken in one order: the gate, the player, the payment, the amount's queue or the session, the ledger.
 */

export type MatchmakingDependencies = {
  db: Database;
  log: Logger;
  providers: Providers;
  guardAgainstRestore: RestoreGuard;
  settings: MatchmakingSettings;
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
