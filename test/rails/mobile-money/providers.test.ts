import { expect, test } from "vitest";
import { z } from "zod";
import { airtelVariables } from "../../../src/dev/airtel/account.ts";
import { momoVariables } from "../../../src/dev/momo/variables.ts";
import { mtnVariables } from "../../../src/dev/mtn/account.ts";
import { pointAtStack } from "../../../src/dev/stack/environment.ts";
import { referenceFor } from "../../../src/rails/mobile-money/provider.ts";
import { createProviders } from "../../../src/rails/mobile-money/providers.ts";
import { momoSettings } from "../../../src/settings/momo.ts";
import { readSettings } from "../../../src/settings/read.ts";

const url = "http://127.0.0.1:1";
const read = (env) => readSettings(env, { momo: momoSettings }).momo;

test("a reference is a version 4 UUID that never changes", () => {
  expect(referenceFor("a")).toBe("ca978112-ca1b-4dca-bac2-31b39a23dc4d");
  for (const key of ["", "b", "stake:1"]) expect(z.uuidv4().safeParse(referenceFor(key)).success).toBe(true);
});

test("with no settings there is no provider", () => {
  const providers = createProviders(read({}));
  expect([providers.all, providers.forPhone("256772123456"), providers.named("mtn")]).toEqual([[], null, null]);
});

test("half a configuration lists all that is missing", () => {
  const half = { ...momoVariables(url), MOMO_URL: "", MOMO_DISBURSEMENT_API_KEY: "" };
  expect(() => read(half)).toThrow(/MOMO_URL: is required.*\n.*MOMO_DISBURSEMENT_API_KEY: is required \(or \w+_FILE\)/);
});

const [mtn, airtel] = [mtnVariables(url), airtelVariables(url)];
const both = momoVariables(url);

test.each([
  [both, "mtn mtn airtel airtel airtel mtn -"],
  [mtn, "mtn mtn - - - mtn -"],
  [airtel, "- - airtel airtel airtel - -"],
  [{ ...mtn, MOMO_PREFIXES: "7" }, "mtn mtn mtn mtn mtn mtn mtn"],
  [{ ...both, MOMO_PREFIXES: "7" }, "mtn mtn airtel airtel airtel mtn mtn"],
  [{ ...both, MOMO_PREFIXES: "070, +25677" }, "mtn - mtn airtel airtel - -"],
  [{ ...both, AIRTEL_PREFIXES: "071,0772" }, "airtel mtn - - - mtn airtel"],
])("each number goes to the provider with the longest prefix that fits (%#)", (env, expected) => {
  const providers = createProviders(read(env));
  const names = ["772", "794", "702", "749", "731", "737", "712"].map(
    (prefix) => providers.forPhone(`256${prefix}123456`)?.name ?? "-",
  );
  expect(names.join(" ")).toBe(expected);
});

const live = { ...mtn, MOMO_URL: "https://proxy.momoapi.mtn.com" };
const sandbox = { ...mtn, MOMO_URL: "https://sandbox.momodeveloper.mtn.com", MOMO_TARGET_ENVIRONMENT: "sandbox" };

test.each([
  [{ ...live, MOMO_CALLBACK_URL: "http://pay.example" }, "MOMO_CALLBACK_URL: must be https"],
  [{ ...live, MOMO_CALLBACK_URL: "https://203.0.113.7" }, "not an IP address"],
  [{ ...live, MOMO_CALLBACK_URL: "https://[2001:db8::1]:8443" }, "not an IP address"],
  [{ ...live, MOMO_CALLBACK_URL: "https://localhost" }, "not an IP address or localhost"],
  [{ ...live, MOMO_CALLBACK_URL: "pay.example" }, "MOMO_CALLBACK_URL: must be an http"],
  [{ ...live, MOMO_TARGET_ENVIRONMENT: "production" }, "MOMO_TARGET_ENVIRONMENT: must be mtnuganda"],
  [{ ...live, MOMO_TARGET_ENVIRONMENT: "sandbox" }, "since MOMO_URL is MTN's live service"],
  [{ ...sandbox, MOMO_TARGET_ENVIRONMENT: "" }, "since MOMO_URL is MTN's sandbox"],
  [{ ...airtel, AIRTEL_URL: "https://openapiuat.airtel.africa" }, "AIRTEL_ENVIRONMENT: must be test"],
  [{ ...airtel, AIRTEL_URL: "https://openapi.airtel.ug", AIRTEL_ENVIRONMENT: "test" }, "must be live"],
  [{ ...airtel, AIRTEL_URL: "http://openapi.airtel.ug" }, "AIRTEL_URL: must be https"],
  [{ ...airtel, AIRTEL_ENCRYPTED_PIN: "1234" }, "AIRTEL_ENCRYPTED_PIN: must be the PIN encrypted"],
  [{ ...airtel, AIRTEL_CLIENT_SECRET: "" }, "AIRTEL_CLIENT_SECRET: is required (or AIRTEL_CLIENT_SECRET_FILE)"],
  [{ ...both, AIRTEL_PREFIXES: "070,077", MOMO_PREFIXES: "77" }, "has 077, which MOMO_PREFIXES has too"],
])("a setting that the provider would reject is refused (%#)", (env, cause) => {
  expect(() => read(env)).toThrow(cause);
});

test.each([
  { ...live, MOMO_CALLBACK_URL: "https://pay.example/holdfast" },
  { ...sandbox, MOMO_CALLBACK_URL: "http://pay.example" },
  { ...mtn, MOMO_CALLBACK_URL: "http://127.0.0.1:8080" },
  { ...airtel, AIRTEL_URL: "https://openapiuat.airtel.ug", AIRTEL_ENVIRONMENT: "test" },
])("one that it would take is taken (%#)", (env) => {
  expect(createProviders(read(env)).all).toHaveLength(1);
});

test("the local stack takes no real address, credential or link secret from the user", () => {
  const names = [
    "MOMO_URL",
    "MOMO_CALLBACK_URL",
    "MOMO_COLLECTION_API_KEY_FILE",
    "PLAY_LINK_SECRET",
    "PUBLIC_URL",
    "AIRTEL_URL",
    "AIRTEL_ENVIRONMENT",
    "AIRTEL_CLIENT_SECRET",
    "AIRTEL_ENCRYPTED_PIN_FILE",
  ];
  expect(pointAtStack(Object.fromEntries(names.map((name) => [name, "real"])), {})).toEqual({});
});
