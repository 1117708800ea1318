import { redactText } from "../../common/redact.ts";
import { describeError } from "../process.ts";

export type Outcome = { status: "ok" | "warning" | "failed" | "skipped"; message: string; advice?: string };
export type CheckResult = { name: string; ok: boolean } & Outcome;

export const ok = (message: string): Outcome => ({ status: "ok", message });
export const skipped = (message: string): Outcome => ({ status: "skipped", message });
export const warning = (message: string, advice: string): Outcome => ({ status: "warning", message, advice });
export const failed = (message: string, advice: string): Outcome => ({ status: "failed", message, advice });

const TIMEOUT_MILLISECONDS = 30_000;

/** A check that throws or hangs has failed, with its error and this advice. */
export async function runCheck(name: string, advice: string, check: () => Promise<Outcome>): Promise<CheckResult> {
  const { promise: overdue, reject } = Promise.withResolvers<never>();
  const timer = setTimeout(reject, TIMEOUT_MILLISECONDS, new Error(`No answer in ${TIMEOUT_MILLISECONDS / 1000} s.`));
  const outcome = await Promise.race([check(), overdue])
    .catch((error: unknown) => failed(redactText(describeError(error)), advice))
    .finally(() => clearTimeout(timer));
  return { name, ok: outcome.status !== "failed", ...outcome };
}
