import { expect, test } from "vitest";
import { z } from "zod";
import { momoVariables } from "../../../src/dev/momo/variables.ts";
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

test("MTN serves its own prefixes, or those that are set", () => {
  const providers = createProviders(read({ ...momoVariables(url), MOMO_PREFIXES: "" }));
  expect(providers.forPhone("256762123456")).toBe(providers.named("mtn"));
  expect(providers.forPhone("256762123456")?.name).toBe("mtn");
  expect(providers.forPhone("256702123456")).toBeNull();
  const routing = createProviders(read({ ...momoVariables(url), MOMO_PREFIXES: "070, +25675" }));
  const names = ["256702123456", "256752123456", "256772123456"].map(
    (msisdn) => routing.forPhone(msisdn)?.name ?? null,
  );
  expect(names).toEqual(["mtn", "mtn", null]);
});

test("the local stack takes no real address, credential or link secret from the user", () => {
  const names = ["MOMO_URL", "MOMO_CALLBACK_URL", "MOMO_COLLECTION_API_KEY_FILE", "PLAY_LINK_SECRET", "PUBLIC_URL"];
  expect(pointAtStack(Object.fromEntries(names.map((name) => [name, "real"])), {})).toEqual({});
});
