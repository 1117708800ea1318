import { sql } from "slonik";
import { z } from "zod";
import { fingerprintOf } from "../../common/json.ts";
import type { Database } from "../../db/pool.ts";
import type { Fault } from "../../rails/mobile-money/provider.ts";
import { alert } from "../../runtime/outbox/events.ts";
import { addEvents } from "../../runtime/outbox/store.ts";
import type { Payment } from "../rules/model.ts";

/** Well over the longest pause between two checks of a payment. */
const SPELL_ENDS_AFTER_SECONDS = 15 * 60;
const HICCUP_SECONDS = 60;

type Report = { payment: Payment; fault: Fault; now: Date; failedIt?: boolean };

/** Raises one alert for each spell of a fault: at once for a wrong setting or a failed payment, else once it has lasted. */
export function reportFault(db: Database, { payment, fault, now, failedIt = false }: Report): Promise<void> {
  const { provider } = payment;
  const { setting = null } = fault;
  return db.transaction(async (tx) => {
    const beganAt = await tx.oneFirst(sql.type(z.object({ beganAt: z.date() }))`
      INSERT INTO momo_faults AS spell VALUES (${provider}, ${setting ?? ""}, ${now.toISOString()}, ${now.toISOString()})
      ON CONFLICT (provider, setting) DO UPDATE SET seen_at = greatest(spell.seen_at, excluded.seen_at),
        began_at = CASE WHEN excluded.seen_at > spell.seen_at + make_interval(secs => ${SPELL_ENDS_AFTER_SECONDS})
          THEN excluded.began_at ELSE spell.began_at END
      RETURNING began_at`);
    if (setting === null && !failedIt && now.getTime() - beganAt.getTime() < HICCUP_SECONDS * 1000) return;
    const message = `Payments through ${provider} fail or wait. ${fault.message}.`;
    const key = fingerprintOf([provider, setting, beganAt.toISOString()]);
    await addEvents(tx, [alert("momo_provider_fault", key, { message, provider, setting, since: beganAt })]);
  });
}
