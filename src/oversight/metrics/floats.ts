import type { Queryable } from "../../db/pool.ts";
import { readFloats } from "../../treasury/floats/index.ts";
import type { Sample } from "./gauges.ts";

export async function floatSamples(db: Queryable): Promise<Sample[]> {
  return (await readFloats(db)).flatMap((float): Sample[] => {
    const { provider } = float;
    const wallets = Object.entries({ disbursement: float.balance, collection: float.collectionBalance });
    return [
      ...wallets.flatMap(([wallet, balance]): Sample[] =>
        balance === null ? [] : [["momo_float_balance", BigInt(balance), { provider, wallet }]],
      ),
      ["momo_float_owed", BigInt(float.owed), { provider }],
      ["momo_float_withdrawable", BigInt(float.withdrawable), { provider }],
      ["momo_float_low", Number(float.lowSince !== null), { provider }],
      ["momo_float_age_seconds", float.ageSeconds, { provider }],
    ];
  });
}
