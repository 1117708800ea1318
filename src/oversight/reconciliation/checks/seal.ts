import { verifySeal, verifySealPart } from "../../../ledger/api/index.ts";
import type { Check } from "../check.ts";
import { accountsIn, linksIn, transfersIn } from "../incremental/scope.ts";

export const sealCheck: Check = {
  name: "seal",
  async run({ db, signal, scope, found, note }) {
    const { head, breaks } = scope
      ? await verifySealPart(
          db,
          {
            links: linksIn(scope),
            transfers: transfersIn({ db, signal }, scope),
            accounts: accountsIn({ db, signal }, scope),
          },
          signal,
        )
      : await verifySeal(db, {}, signal);
    note("head", head);
    for (const { inServiceBooks, ...finding } of breaks) found({ rule: "intact", ...finding, pauses: inServiceBooks });
  },
};
