import { randomUUID } from "node:crypto";
import { formatAmount } from "../../common/money/format.ts";
import type { Database } from "../../db/pool.ts";
import { serviceBalance } from "../../ledger/service.ts";
import { matchAccounts } from "../../ledger/service-accounts.ts";
import { serviceActor } from "../../runtime/controls/actor.ts";
import { entriesOfMovement, type Movement, recordMovement } from "../../treasury/floats/index.ts";
import { rehearse } from "./preview.ts";
import { entryOf } from "./timeline.ts";
import type { Preview } from "./views.ts";

export function previewMovement(db: Database, movement: Movement): Promise<Preview> {
  return rehearse(db, async (tx) => {
    await recordMovement(tx, { ...movement, key: randomUUID(), actor: serviceActor, reason: "Preview" });
    const { ledger } = await serviceBalance(tx, matchAccounts.platform, "UGX");
    const what = movement.kind === "floatIn" ? "put in" : "taken out";
    const effects = [
      `${formatAmount(movement.amount, "UGX")} is recorded as ${what} at ${movement.provider}. Nothing is sent.`,
      `The platform's own money then stands at ${formatAmount(ledger, "UGX")}.`,
    ];
    return { effects, entries: entriesOfMovement(movement).map(entryOf) };
  });
}
