import { expect, onTestFinished, test } from "vitest";
import { readBalance, readOutcome, readStatus } from "../../../src/rails/mobile-money/airtel/replies.ts";
import { referenceInAirtelCallback } from "../../../src/rails/mobile-money/providers.ts";
import { type Answer, startLocalServer } from "../ton/local-server.ts";
import { airtelAt, newOrder } from "./fixture.ts";

const [collect, pay] = [(digits: string) => `DP00800001${digits}`, (digits: string) => `DP00900001${digits}`];
const http = (status: number, body?: unknown) => ({ status, body });
const failure = (response_code?: string, result_code?: string) =>
  http(200, { status: { code: "500", success: false, response_code, result_code, message: "702123456" } });
const shown = (status: string, response_code?: string) =>
  http(200, { data: { transaction: { status, airtel_money_id: "MP1" } }, status: { success: true, response_code } });

function said(read: () => { outcome?: string; state?: string; reason?: string; fault?: { setting?: string } }) {
  try {
    const { outcome, state, reason, fault } = read();
    return [outcome ?? state, reason ?? fault?.setting].filter(Boolean).join(" ");
  } catch (error) {
    expect(error.name).toBe("ProviderError");
    expect(error.message).not.toContain("702123456");
    return "throws";
  }
}

test.each([
  ["collection", shown("Success.", collect("006")), "accepted"],
  ["collection", failure(collect("000"), "ESB000041"), "accepted"],
  ["collection", failure(collect("000")), "throws"],
  ["collection", failure(collect("024"), "ESB000008"), "throws"],
  ["collection", failure(collect("007"), "ESB000001"), "refused NOT_ENOUGH_FUNDS"],
  ["collection", failure(undefined, "ESB000033"), "refused PAYER_NOT_FOUND"],
  ["collection", failure(collect("026")), "notTaken AIRTEL_SIGN_REQUESTS"],
  ["collection", failure("DP008001013"), "throws"],
  ["collection", failure(), "throws"],
  ["collection", http(200), "throws"],
  ["collection", http(408, { status_code: "CONNECTION_TIMEOUT" }), "throws"],
  ["collection", http(429), "notTaken"],
  ["collection", http(502), "throws"],
  ["disbursement", shown("TS", pay("001")), "accepted"],
  ["disbursement", shown("TA", pay("000")), "accepted"],
  ["disbursement", shown("TF", pay("007")), "refused NOT_ENOUGH_FUNDS"],
  ["disbursement", failure(pay("011")), "accepted"],
  ["disbursement", failure(pay("017")), "accepted"],
  ["disbursement", failure(pay("012")), "refused PAYEE_NOT_FOUND"],
  ["disbursement", failure(pay("014")), "throws"],
  ["disbursement", failure(undefined, "ESB000014"), "throws"],
  ["disbursement", failure("ROUTER115"), "notTaken AIRTEL_ENCRYPTED_PIN"],
  ["disbursement", http(400, { status_code: "ROUTER117" }), "throws"],
  ["disbursement", http(403), "notTaken the allowed IP addresses and the products in Airtel's portal"],
])("the answer to a %s is read by its codes (%#)", (kind, reply, expected) => {
  expect(said(() => readOutcome(reply, kind))).toBe(expected);
});

test.each([
  ["collection", shown("TS", collect("006")), "succeeded"],
  ["collection", shown("TF", collect("002")), "failed INCORRECT_PIN"],
  ["collection", shown("TF", "DP008001013"), "failed UNSPECIFIED"],
  ["collection", shown("TF", collect("024")), "pending"],
  ["collection", shown("TIP", collect("001")), "pending"],
  ["collection", shown("SUCCESS"), "pending"],
  ["collection", shown("TE"), "pending"],
  ["collection", failure(collect("025")), "unknown"],
  ["collection", failure(collect("001")), "throws"],
  ["collection", failure(collect("007")), "throws"],
  ["disbursement", shown("TF", pay("009")), "failed PAYEE_NOT_ALLOWED_TO_RECEIVE"],
  ["disbursement", shown("TF", pay("000")), "pending"],
  ["disbursement", shown("TF", pay("015")), "unknown"],
  ["disbursement", shown("TA"), "pending"],
  ["disbursement", failure(undefined, "ESB000045"), "unknown"],
  ["disbursement", { ...shown("TS"), status: 500 }, "throws"],
  ["disbursement", http(404, { message: "no route" }), "throws"],
])("only the transaction's own status ends a %s (%#)", (kind, reply, expected) => {
  expect(said(() => readStatus(reply, kind))).toBe(expected);
});

test("an expired collection is final only if the setting says so, and a payout never", () => {
  const states = ["collection", "disbursement"].map((kind) => readStatus(shown("TE"), kind, { expiredIsFinal: true }));
  expect(states).toEqual([{ state: "failed", reason: "EXPIRED" }, { state: "pending" }]);
});

test("a balance loses its commas, and one that could be misread is an error", () => {
  const balance = (data: object) => readBalance(http(200, { data, status: { success: false } }));
  expect(balance({ balance: "1,037,600.50", currency: "UGX" })).toBe("1037600.50");
  expect(() => balance({ balance: "37.600,00" })).toThrow("unreadable balance");
  expect(() => balance({ balance: "5", currency: "KES" })).toThrow("unreadable currency");
  expect(() => readBalance(failure(undefined, "ESB000039"))).toThrow("ESB000039; check the application's");
});

test("a callback names a reference, or nothing", () => {
  const { reference } = newOrder();
  const naming = (id: unknown) => referenceInAirtelCallback(JSON.stringify({ transaction: { id } }));
  expect(naming(reference.replaceAll("-", "").toUpperCase())).toBe(reference);
  expect([naming("other"), naming(null), referenceInAirtelCallback("<xml>")]).toEqual(Array(3).fill(undefined));
});

async function scripted(answer: Answer, token: Answer = { body: { access_token: "t", expires_in: "180" } }) {
  const server = await startLocalServer(({ url }) => (url.pathname.endsWith("/token") ? token : answer));
  onTestFinished(server.close);
  return { server, airtel: airtelAt(server.url, { signRequests: false, requestTimeoutMilliseconds: 2000 }) };
}

test("a payout goes out with nine digits, an id without hyphens and an exact number", async () => {
  const { server, airtel } = await scripted(shown("TS"));
  const order = newOrder({ kind: "disbursement", msisdn: "256702123456", amount: 9_007_199_254_740_993n });
  await airtel.request(order);
  const { url, headers, body } = server.requests[1];
  expect(url.pathname).toBe("/airtel/standard/v2/disbursements/");
  expect(headers).toMatchObject({ authorization: "Bearer t", "x-country": "UG", "x-currency": "UGX" });
  expect(body).toContain('"payee":{"msisdn":"702123456","currency":"UGX"}');
  expect(body).toContain(`{"amount":9007199254740993,"id":"${order.reference.replaceAll("-", "")}","type":"B2C"}`);
});

test("a request is not taken when it never left, and unknown when its answer is lost", async () => {
  const noToken = await scripted(shown("TS"), http(400, { error: "invalid_client" }));
  expect(await noToken.airtel.request(newOrder())).toMatchObject({
    outcome: "notTaken",
    fault: { setting: "AIRTEL_CLIENT_ID and AIRTEL_CLIENT_SECRET" },
  });
  expect(noToken.server.requests).toHaveLength(1);
  await expect((await scripted("reset")).airtel.request(newOrder())).rejects.toThrow("did not answer");
});
