import { expect, test } from "vitest";
import { z } from "zod";
import { optional, parseInput, textInput, userIdInput, uuidInput } from "../../src/common/input.ts";

const schema = z.strictObject({ user: userIdInput, id: optional(uuidInput), note: optional(textInput(3)) });

test.each([
  [{ user: 42, note: null }, { user: "42" }],
  [
    { user: "a.b@c", id: "0A1B2C3D-0000-0000-0000-00000000000F", note: "🙂🙂🙂" },
    { user: "a.b@c", id: "0a1b2c3d-0000-0000-0000-00000000000f", note: "🙂🙂🙂" },
  ],
])("%j is accepted", (input, parsed) => {
  expect(parseInput(schema, input)).toEqual(parsed);
});

test.each([
  [undefined, "input: is required"],
  [{}, "user: is required"],
  [{ user: "a b" }, "user: must be 1 to 64"],
  [{ user: 1.5 }, "user: must be 1 to 64"],
  [{ user: 1, id: "7" }, "id: must be a UUID"],
  [{ user: 1, note: "four" }, "note: must be at most 3 characters"],
  [{ user: 1, note: "\0" }, "note: must not contain a NUL"],
  [{ user: 1, note: "\ud83d" }, "unpaired surrogate"],
  [{ user: 1, colour: "red" }, "colour: unknown field"],
])("%j is refused: %s", (input, message) => {
  expect(() => parseInput(schema, input)).toThrow(
    expect.objectContaining({ code: "INVALID_INPUT", message: expect.stringContaining(message) }),
  );
});

test("a message stays short, however many long unknown fields there are", () => {
  const fields = Array.from({ length: 500 }, (_, n) => [`${n}${"x".repeat(500)}`, 1]);
  expect(() => parseInput(schema, { user: 1, ...Object.fromEntries(fields) })).toThrow(/^.{1,1000}$/);
});
