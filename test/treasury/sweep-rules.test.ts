import { expect, test } from "vitest";
import { planSweep } from "../../src/treasury/rules/sweep.ts";

const [TON, USDT] = [1_000_000_000n, 1_000_000n];
const empty = { balanceNano: 0n, customersNano: 0n, commissionNano: 0n };

test.each([
  [
    "all of the platform's USDT goes, and gas stays for it",
    { balanceNano: TON },
    { balanceNano: 9n * USDT },
    {},
    [895_000_000n, 9n * USDT, false],
  ],
  ["customers' USDT stays", {}, { balanceNano: 9n * USDT, customersNano: 8n * USDT }, {}, [0n, USDT, false]],
  ["four fees are enough", {}, { balanceNano: 400_000n }, {}, [0n, 400_000n, false]],
  ["less stays, and keeps no gas", { balanceNano: TON / 10n }, { balanceNano: 399_999n }, {}, [95_000_000n, 0n, false]],
  ["dust costs no gas where the fee is zero", {}, { balanceNano: 1n, flatFeeNano: 0n }, {}, [0n, 0n, true]],
  ["a lock makes it wait", {}, { balanceNano: USDT }, { usdtLocked: true }, [0n, 0n, false]],
  [
    "a pending jetton transfer keeps its gas",
    { balanceNano: TON / 10n },
    {},
    { jettonsPending: true },
    [0n, 0n, false],
  ],
  ["an open deal keeps everything", { balanceNano: TON }, { balanceNano: USDT }, { status: "FUNDED" }, [0n, 0n, false]],
])("%s", (_, ton, usdt, facts, expected) => {
  const plan = planSweep({
    status: "COMPLETED_RELEASED",
    customerMatters: 0,
    TON: { ...empty, flatFeeNano: 5_000_000n, ...ton },
    USDT: { ...empty, flatFeeNano: 100_000n, ...usdt },
    ...facts,
  });
  expect([plan.TON.sendNano, plan.USDT.sendNano, plan.settled]).toEqual(expected);
});
