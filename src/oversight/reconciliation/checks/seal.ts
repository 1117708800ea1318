import { verifySeal } from "../../../ledger/api/index.ts";
import type { Check } from "../check.ts";

export const sealCheck: Check = {
  name: "seal",
  async run({ db, signal, found, note }) {
    const { head, breaks } = await verifySeal(db, {}, signal);
    note("head", head);
    for (const { inServiceBooks, ...finding } of breaks) found({ rule: "intact", ...finding, pauses: inServiceBooks });
  },
};
