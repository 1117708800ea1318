import { beginCell } from "@ton/core";
import { expect, test } from "vitest";
import { usdtMaster } from "../../../src/rails/ton/jettons/usdt.ts";
import {
  classifyJettonActivity,
  jettonBalance,
  jettonWalletAddress,
  TETHER,
} from "../../../src/rails/ton/rules/index.ts";

test.each([
  [
    "4e3664faee814fbdb6c1cb36d72bac52d15e186c11ecd664fe1b3f1a7cfd801d",
    "9f27ad7db6c58cbfe24c03be35766209dca0292bb7e45482f8b5912fa11bf300",
  ],
  [
    "9da971af38d2f03abdf308d5f91636a97e5a2b07a66c39d71d7cbae3b032eddc",
    "c4072d7b04ab4c504cd223dfde42c8037c6a99272d3624aec2cbff2e72b102dd",
  ],
  [
    "33a14a5a9406979d59b9328898591660b8b1736342b11632efdcc911ab9057cf",
    "2e69040c5fc04447e609a572762d67c5ec6555bed5cbb38a34c3d63ec0326e00",
  ],
])("the USDT wallet of 0:%s is the one that mainnet shows", (owner, wallet) => {
  expect(jettonWalletAddress(TETHER, `0:${owner}`)).toBe(`0:${wallet}`);
});

const boc = (builder) => builder.endCell().toBoc().toString("base64");
const message = (opcode) => beginCell().storeUint(opcode, 32).storeUint(9, 64);

test("Tether's balance comes after its status", () => {
  expect(jettonBalance(TETHER, boc(beginCell().storeUint(3, 4).storeCoins(3_201_565n)))).toBe(3_201_565n);
});

test.each([
  [
    "a mint",
    0x178d4519,
    boc(message(0x178d4519).storeCoins(5).storeAddress(null)),
    false,
    { kind: "credit", from: null },
  ],
  ["a stranger's credit", 0x178d4519, boc(message(0x178d4519).storeCoins(5)), true, { kind: "none" }],
  ["a credit with no body", 0x178d4519, null, false, { kind: "unreadable" }],
  ["a credit that is cut short", 0x178d4519, boc(message(0x178d4519)), false, { kind: "unreadable" }],
  ["a debit that sent nothing", 0x0f8a7ea5, boc(message(0x0f8a7ea5).storeCoins(5)), false, { kind: "unreadable" }],
  ["a burn", 0x595f07bc, boc(message(0x595f07bc).storeCoins(5)), false, { kind: "burn", amount: 5n }],
  ["a lock", 0xeed236d3, boc(message(0xeed236d3).storeUint(2, 4)), false, { maySend: true, mayReceive: false }],
  ["TON for rent", 0xd372158c, boc(message(0xd372158c)), false, { kind: "none" }],
])("%s on a jetton wallet", (_, opcode, body, aborted, expected) => {
  const inbound = { kind: "internal", source: TETHER.master, bounced: false, opcode, body };
  expect(classifyJettonActivity({ inbound, outbound: [], aborted })).toMatchObject(expected);
});

test("on mainnet no master but Tether's is USDT", () => {
  const masterOf = (master) => usdtMaster({ enabled: true, master }, "mainnet");
  expect(masterOf(undefined)).toBe(TETHER.master);
  expect(masterOf("EQCxE6mUtQJKFnGfaROTKOt1lZbDiiX1kCixRv7Nw2Id_sDs")).toBe(TETHER.master);
  expect(() => masterOf(`0:${"1".repeat(64)}`)).toThrow(/USDT_MASTER: is not Tether's/);
  expect(() => masterOf("tether")).toThrow(/USDT_MASTER: must be a TON address/);
});
