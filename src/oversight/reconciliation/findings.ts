import { hash } from "node:crypto";
import type { Database } from "../../db/pool.ts";
import { serviceActor } from "../../runtime/controls/actor.ts";
import { pausePayments } from "../../runtime/controls/gate.ts";
import { alert } from "../../runtime/outbox/events.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import type { CheckName, Finding } from "./check.ts";
import type { ReportedFinding } from "./reports.ts";

export const MAX_FINDINGS_KEPT = 100;

function causeOf(check: CheckName, { rule, subject, expected, actual, cause }: Finding): string {
  const figures = typeof expected === "bigint" && typeof actual === "bigint" ? actual - expected : [expected, actual];
  return cause ?? `${check}:${rule}:${subject.id}:${figures}`;
}

/** One check's findings, in bounded memory however many there are. */
export class Findings {
  count = 0;
  readonly check: CheckName;
  /** By cause. Those that pause are kept apart, so that no number of others can crowd them out. */
  private readonly pausing = new Map<string, Finding>();
  private readonly others = new Map<string, Finding>();
  /** Stands for all that pause and were not kept: it changes when any of them does. */
  private restDigest = 0n;

  constructor(check: CheckName) {
    this.check = check;
  }

  add(finding: Finding): void {
    const cause = causeOf(this.check, finding);
    const kept = finding.pauses ? this.pausing : this.others;
    if (kept.has(cause)) return;
    this.count += 1;
    if (kept.size < MAX_FINDINGS_KEPT) kept.set(cause, finding);
    else if (finding.pauses) this.restDigest += BigInt(`0x${hash("sha256", cause)}`);
  }

  private kept(): [cause: string, ReportedFinding][] {
    return [...this.pausing, ...this.others]
      .slice(0, MAX_FINDINGS_KEPT)
      .map(([key, { cause: _, expected, actual, ...finding }]) => [
        key,
        { check: this.check, ...finding, expected: String(expected), actual: String(actual) },
      ]);
  }

  list(): ReportedFinding[] {
    return this.kept().map(([, finding]) => finding);
  }

  /** Alerts operators and pauses payments, once for each cause. */
  async raise(db: Database): Promise<void> {
    if (this.count === 0) return;
    const pauses = [...this.pausing].map(([cause, { message }]) => ({ cause, reason: message }));
    const alerts = this.kept().map(([cause, finding]) => alert("reconciliation", cause, finding));
    if (this.restDigest !== 0n) {
      const cause = `${this.check}:rest:${this.restDigest.toString(16)}`;
      const message = `The check ${this.check} has ${this.count} findings, more than a report lists.`;
      pauses.push({ cause, reason: message });
      alerts.push(alert("reconciliation", cause, { check: this.check, message, pauses: true }));
    }
    await db.transaction(async (tx) => {
      for (const pause of pauses) await pausePayments(tx, { actor: serviceActor, ...pause });
      await addEvents(tx, alerts);
    });
  }
}
