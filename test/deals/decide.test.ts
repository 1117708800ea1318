import { describe, expect, test } from "vitest";
import { dealCommandInputs } from "../../src/deals/messages.ts";
import { decide } from "../../src/deals/rules/decide.ts";
import { newDeal } from "../../src/deals/rules/new-deal.ts";
import { dealSettings } from "../../src/settings/groups.ts";

const TON = 1_000_000_000n;
const FEE = 5_000_000n;
const now = new Date("2030-01-01T00:00:00Z");
const late = new Date("2030-01-02T00:00:01Z");
const address = (digit: string) => `0:${digit.repeat(64)}`;
const [A, B, REFUND, PAYOUT] = ["a", "b", "c", "d"].map(address);
const defaults = { ...dealSettings.parse({}), network: "testnet", flatFeeNano: FEE } as const;
const roles = ["advertiser", "owner", "system", "operator"];
const fields = { ownerShareBps: 5000, approve: true, address: PAYOUT, seconds: 60 };

/** A deal's story, told to the pure rules one step at a time. */
function given(terms = {}) {
  const input = {
    dealId: "1",
    advertiserId: "advertiser",
    ownerId: "owner",
    amountNano: 10n * TON,
    payoutAddress: PAYOUT,
  };
  let state = { deal: newDeal({ ...input, ...terms }, defaults, address("0"), now), transfers: [] };
  let deposits = 0;
  const wallet = { balanceNano: 0n, nextSeqno: 0, checkedThrough: null };
  const world = { now, deposits: [], moreDeposits: false, headSeqno: 100, wallet, frozen: new Set(), paused: false };
  function step(trigger, facts = {}) {
    const treasury = { address: address("f"), spendableNano: 0n };
    state = decide(state.deal, { ...world, treasury, transfers: state.transfers, ...facts }, trigger);
    return story;
  }
  const story = {
    decision: () => state,
    command: (name, role, more = {}) => step({ name, actor: { role, id: role }, ...fields, ...more }),
    pays: (sender, amountNano, time = now) =>
      step("news", {
        deposits: [{ txHash: `${++deposits}`, asset: "TON", sender, amountNano, masterchainSeqno: 1, time }],
      }),
    expires: () => step("clock", { now: late, wallet: { ...wallet, checkedThrough: late } }),
    lands: (...indexes) =>
      step("news", {
        transfers: state.transfers.map((transfer, index) =>
          indexes.includes(index) ? { ...transfer, status: "confirmed", signed: true } : transfer,
        ),
      }),
    freezes: (account, trigger) => step(trigger, { frozen: new Set([account]) }),
    sent: () => state.transfers.map(({ purpose, destination, amountNano }) => [purpose, destination, amountNano]),
  };
  return step("news");
}

const funded = () => given().pays(A, 10n * TON);
const verifying = () => funded().command("markDelivered", "owner");
const disputed = () => funded().command("openDispute", "owner");
const settling = () => verifying().command("confirmDelivery", "system");

const addresses = { setAddress: ["advertiser owner"] };

/** For each state: how to get there, and every command that is accepted in it, with who may give it and its result. */
const states = {
  AWAITING_PAYMENT: [
    given,
    { cancel: [roles.join(" "), "CANCELLED"], extendDeadline: ["owner operator"], ...addresses },
  ],
  "under review": [
    () => given({ amountNano: 2000n * TON }).pays(A, 2000n * TON),
    { cancel: [roles.join(" "), "CANCELLED"], reviewDeposit: ["operator", "FUNDED"], ...addresses },
  ],
  FUNDED: [
    funded,
    {
      markDelivered: ["owner system", "DELIVERY_VERIFYING"],
      cancel: ["owner system operator", "SETTLING"],
      openDispute: ["advertiser owner system", "DISPUTED"],
      extendDeadline: ["advertiser operator"],
      ...addresses,
    },
  ],
  DELIVERY_VERIFYING: [
    verifying,
    {
      confirmDelivery: ["advertiser system operator", "SETTLING"],
      openDispute: ["advertiser owner system", "DISPUTED"],
      extendDeadline: ["owner operator"],
      ...addresses,
    },
  ],
  DISPUTED: [disputed, { resolveDispute: ["operator", "SETTLING"], extendDeadline: ["operator"], ...addresses }],
  SETTLING: [settling, addresses],
  COMPLETED_RELEASED: [() => settling().lands(0), {}],
  REFUNDED: [() => funded().command("cancel", "owner").lands(0), {}],
  PARTIALLY_REFUNDED: [() => disputed().command("resolveDispute", "operator").lands(0, 1), {}],
  CANCELLED: [() => given().command("cancel", "owner"), {}],
  EXPIRED: [() => given().expires(), {}],
};

describe.each(Object.entries(states))("%s", (state, [reach, accepted]) => {
  const status = state === "under review" ? "AWAITING_PAYMENT" : state;

  test("every command, by every role, is accepted or refused as the rules say", () => {
    expect(reach().decision().deal.status).toBe(status);
    for (const name of Object.keys(dealCommandInputs)) {
      const [allowed = "", next = status] = accepted[name] ?? [];
      for (const role of roles) {
        const when = () => reach().command(name, role).decision().deal.status;
        const refusal = expect.objectContaining({ code: expect.stringMatching(/^(FORBIDDEN|INVALID_STATE)$/) });
        if (allowed.includes(role)) expect(when(), `${name} by ${role}`).toBe(next);
        else expect(when, `${name} by ${role}`).toThrow(refusal);
      }
      const byStranger = () => reach().command(name, "owner", { actor: { role: "owner", id: "stranger" } });
      expect(byStranger).toThrow("stranger is not the owner");
    }
  });
});

describe.each([
  ["with a refund address", REFUND],
  ["without one", undefined],
])("going back %s", (_, refundAddress) => {
  const back = (sender, nano) => ["return", refundAddress ?? sender, nano - FEE];
  const refund = (sender) => ["refund", refundAddress ?? sender, 10n * TON - FEE];
  const cancel = (story) => story.command("cancel", "owner");

  test.each([
    ["short, then cancelled", (deal) => cancel(deal.pays(A, TON).pays(B, 2n * TON)), [back(A, TON), back(B, 2n * TON)]],
    ["short, then expired", (deal) => deal.pays(A, TON).expires(), [back(A, TON)]],
    ["excess", (deal) => deal.pays(A, 9n * TON).pays(B, 3n * TON), [back(B, 2n * TON)]],
    ["more after funding", (deal) => deal.pays(A, 10n * TON).pays(B, TON), [back(B, TON)]],
    ["after the deadline", (deal) => deal.pays(A, 10n * TON, late), [back(A, 10n * TON)]],
    ["after the end", (deal) => cancel(deal).pays(B, TON), [back(B, TON)]],
    ["the largest dust", (deal) => cancel(deal).pays(B, 2n * FEE), []],
    ["one nanoTON more", (deal) => cancel(deal).pays(B, 2n * FEE + 1n), [back(B, 2n * FEE + 1n)]],
    [
      "escrow of one sender",
      (deal) =>
        cancel(
          deal
            .pays(A, TON)
            .pays(B, FEE)
            .pays(A, 9n * TON),
        ),
      [refund(A)],
    ],
    ["escrow of several", (deal) => cancel(deal.pays(A, TON).pays(B, 9n * TON)), [refund(null)]],
  ])("%s", (_, when, then) => {
    expect(when(given({ refundAddress })).sent()).toEqual(then);
  });
});

test("returns that land out of order are each announced once", () => {
  const deal = funded()
    .pays(A, TON)
    .pays(B, 2n * TON);
  const announced = (index) =>
    deal
      .lands(index)
      .decision()
      .events.map(({ data }) => data.amountNano);
  expect([announced(1), announced(0), announced(0)]).toEqual([[2n * TON - FEE], [TON - FEE], []]);
});

test.each([
  ["just under 1 % of the price", 10n * TON, [TON / 10n - 1n], A],
  ["1 % of the price", 10n * TON, [TON / 10n], null],
  ["1 % of the price between them", 10n * TON, [TON / 20n, TON / 20n], null],
  ["just under ten flat fees", TON, [10n * FEE - 1n], A],
  ["ten flat fees", TON, [10n * FEE], null],
])("the largest sender, where the others gave %s", (_, amountNano, gifts, destination) => {
  const deal = given({ amountNano });
  for (const [index, gift] of gifts.entries()) deal.pays(address(`${index + 1}`), gift);
  deal.pays(A, amountNano / 2n).pays(A, amountNano / 2n);
  expect(deal.command("cancel", "owner").sent().at(-1)).toEqual(["refund", destination, amountNano - FEE]);
});

test("a signed return keeps its address and memo, and fixes neither for the refund", () => {
  const deal = given({ refundAddress: REFUND, refundMemo: "old" }).pays(A, 11n * TON);
  deal.lands(0).command("setAddress", "advertiser", { address: B }).command("cancel", "owner");
  expect(deal.decision().transfers).toMatchObject([
    { purpose: "return", destination: REFUND, memo: "old" },
    { purpose: "refund", destination: B, memo: null },
  ]);
});

describe("a masterchain address", () => {
  const MASTER = `-1:${"e".repeat(64)}`;
  const MASTER_FEE = 15_000_000n;
  const toMaster = (deal, role) => deal.command("setAddress", role, { address: MASTER });

  test.each([
    [1000, 9n * TON],
    [10, 10n * TON - MASTER_FEE],
    [0, 10n * TON - MASTER_FEE],
  ])("costs the owner only what a commission of %i bps does not cover", (commissionBps, paidNano) => {
    const release = (deal) =>
      deal
        .pays(A, 10n * TON)
        .command("markDelivered", "owner")
        .command("confirmDelivery", "system");
    const early = release(given({ commissionBps, payoutAddress: MASTER }));
    const late = toMaster(release(given({ commissionBps })), "owner");
    for (const deal of [early, late]) expect(deal.sent()).toEqual([["payout", MASTER, paidNano]]);
  });

  test("that is set while a freeze holds the settlement up is priced all the same", () => {
    const actor = (role) => ({ role, id: role });
    const deal = funded()
      .freezes("ESCROW:1", { name: "cancel", actor: actor("owner") })
      .freezes("ESCROW:1", { name: "setAddress", actor: actor("advertiser"), address: MASTER })
      .lands();
    expect(deal.decision().transfers).toMatchObject([
      { destination: MASTER, amountNano: 10n * TON - MASTER_FEE, withheldNano: MASTER_FEE, repricedNano: 10_000_000n },
    ]);
  });

  test("makes a small share dust, and is refused for one that is already decided", () => {
    const rule = (deal) => deal.command("resolveDispute", "operator", { ownerShareBps: 9970 });
    expect(rule(toMaster(disputed(), "advertiser")).decision().settled.dustNano).toBe(2n * MASTER_FEE);
    expect(() => toMaster(rule(disputed()), "advertiser")).toThrow("The refund of 0.03 TON is too small");
  });

  test("does not take over a return that is too small for it", () => {
    const deal = funded()
      .pays(B, 3n * FEE)
      .pays(B, TON);
    expect(toMaster(deal, "advertiser").sent()).toEqual([
      ["return", B, 2n * FEE],
      ["return", MASTER, TON - MASTER_FEE],
    ]);
  });
});
