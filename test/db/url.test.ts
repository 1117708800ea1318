import { expect, test } from "vitest";
import { parseDatabaseUrl } from "../../src/db/driver/url.ts";

const base = "postgres://app:secret@db.example:5432/main";

test.each([
  ["sslmode=require&channel_binding=require", { ssl: {}, enableChannelBinding: true, mustBindChannel: false }],
  ["sslmode=no-verify&channel_binding=require", { mustBindChannel: true }],
  ["connect_timeout=15", { connectionTimeoutMillis: 15_000 }],
  ["pgbouncer=true&supa=base-pooler.x", { isPooled: true }],
  ["target_session_attrs=read-write&gssencmode=disable&keepalives_idle=30&client_encoding=utf8", { ssl: false }],
])("?%s is taken", (query, expected) => {
  expect(parseDatabaseUrl(`${base}?${query}`)).toMatchObject({ connectionString: base, ...expected });
});

test("a connect_timeout of 0 does not mean for ever", () => {
  expect(parseDatabaseUrl(`${base}?connect_timeout=0`)).not.toHaveProperty("connectionTimeoutMillis");
});

test.each(["postgres://app:a%23b@db/main", "postgres://db:5432/main?application_name=a@b"])("%s stays", (url) => {
  expect(decodeURIComponent(parseDatabaseUrl(url).connectionString)).toBe(decodeURIComponent(url));
});

test.each([
  [`${base}?statement_timeout=1`, /parameter "statement_timeout"/],
  [`${base}?schema=app`, /"schema".*DATABASE_SCHEMA/],
  [`${base}?connect_timeout=soon`, /connect_timeout must be a whole number/],
  [`${base}?channel_binding=require`, /channel_binding=require needs TLS/],
  [`${base}?gssencmode=require`, /gssencmode must be/],
  ["postgres://app:sec#ret@db/main", /raw # in its password.*%23/],
  ["postgres://app:123#ret@db/main", /raw #/],
  ["postgres://app:s@c#ret@db/main", /raw #/],
  ["postgres://app:sec/ret@db/main", /raw \/ in its password.*%2F/],
  ["postgres://app:123?ret@db/main", /raw \? in its password.*%3F/],
  ["postgres://app:secret@a:5432,b:5432/main", /one host/],
])("%s is refused, with nothing of its password", (url, message) => {
  expect(() => parseDatabaseUrl(url)).toThrow(message);
  expect(() => parseDatabaseUrl(url)).not.toThrow(/ret/);
});
