import { hash, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Claim, Stage } from "./load.ts";

export const TON = 1_000_000_000n;
const FLAT_FEE = 5_000_000n;
const MASTERCHAIN_FORWARDING = 10_000_000n;
/** Just above dust on the basechain, and dust on the way to the masterchain. */
const SMALL = 11_000_000n;
const STRANGERS = 2;
const SECOND_THOUGHTS_MILLISECONDS = 2000;

/** Consecutive deals are paid to plain wallets, with memos, and on the masterchain. */
async function payeeOf({ chain, number }: Stage, name: string) {
  if (number % 3 === 2) return { address: `-1:${hash("sha256", name)}`, fee: FLAT_FEE + MASTERCHAIN_FORWARDING };
  return { address: await chain.addressOf(name), fee: FLAT_FEE, ...(number % 3 === 1 && { memo: `${name} ✓` }) };
}

/** One deal, the means to act in it, and what its people must hold at the end. */
export async function openDeal(stage: Stage, terms = {}) {
  const { backend, chain, random, number } = stage;
  const id = randomUUID();
  const path = `/deals/${id}`;
  const [owner, payer] = await Promise.all(["to", "back"].map((end) => payeeOf(stage, `${end} ${id}`)));
  const price = BigInt(1 + random.below(50)) * TON;
  // Owners repeat, so that deals compete for their accounts.
  const parties = { advertiser: `advertiser-${number}`, owner: `owner-${number % 3}`, operator: "drill" };
  const { depositAddress } = await backend.post("/deals", {
    ...{ dealId: id, advertiserId: parties.advertiser, ownerId: parties.owner, amountNano: String(price), ...terms },
    ...{ payoutAddress: owner.address, payoutMemo: owner.memo, refundAddress: payer.address, refundMemo: payer.memo },
  });
  const toReturn: bigint[] = [];

  const argument = (name: string, role: string, fields = {}) => ({
    ...{ actor: { role, id: parties[role] }, reason: `${name} ${randomUUID()}` },
    ...fields,
  });
  const command = (name: string, role: string, fields = {}, ...expected: string[]) =>
    backend.post(`${role === "operator" ? "/admin" : ""}${path}/${name}`, argument(name, role, fields), ...expected);

  function receipts(who: string, { address, memo }: typeof owner, amounts: bigint[]): Claim {
    const lines = (arrivals) =>
      arrivals.map(({ amountNano, comment }) => `${amountNano} ${comment ?? "without a memo"}`).sort();
    const expected = lines(amounts.map((amountNano) => ({ amountNano, comment: memo })));
    return { what: `${path}: the ${who}'s coins`, expected, read: async () => lines(await chain.received(address)) };
  }

  return {
    ...{ id, price, argument, command },

    async fund(excess = 0n) {
      toReturn.push(excess);
      await chain.send({ from: `payer-${number}`, to: depositAddress, amountNano: price + excess });
      await backend.waitFor(path, ({ status }) => status === "FUNDED");
    },

    async payAsStrangers() {
      for (let stranger = 0; stranger < STRANGERS; stranger++) {
        toReturn.push(SMALL);
        await chain.send({ from: `stranger-${stranger}`, to: depositAddress, amountNano: SMALL });
      }
    },

    /**
     * Rules on the dispute and never repeats that. With no answer, the operator looks at the deal, which wakes nothing,
     * and rules otherwise only if it is still disputed. Gives the owner's share before commission.
     */
    async ruleOnce(): Promise<bigint> {
      const ruling = argument("resolveDispute", "operator", { ownerShareBps: 7500 });
      const answer = await backend.once(`/admin${path}/resolveDispute`, ruling);
      if (answer?.code) throw new Error(`${path} refused its ruling: ${JSON.stringify(answer)}`);
      if (!answer) await sleep(SECOND_THOUGHTS_MILLISECONDS);
      const isOverruled =
        !answer &&
        (await backend.call(path)).status === "DISPUTED" &&
        !(await command("resolveDispute", "operator", { ownerShareBps: 5000 }, "ok", "INVALID_STATE")).code;
      backend.answers.set(ruling.reason, isOverruled ? "refused" : "acknowledged");
      return isOverruled ? price / 2n : (3n * price) / 4n;
    },

    claims(gross: bigint): Claim[] {
      const status = gross === price ? "COMPLETED_RELEASED" : gross === 0n ? "REFUNDED" : "PARTIALLY_REFUNDED";
      const back = [price - gross, ...toReturn].filter((amount) => amount > 2n * payer.fee);
      return [
        { what: `${path}: its status`, expected: status, read: async () => (await backend.call(path)).status },
        receipts("owner", owner, gross > 0n ? [gross - gross / 10n] : []),
        receipts(
          "payer",
          payer,
          back.map((amount) => amount - payer.fee),
        ),
      ];
    },
  };
}
