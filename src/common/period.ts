import { z } from "zod";
import { optional } from "./input.ts";
import { boundInput } from "./time-input.ts";

/** From `from` up to but not including `to`, so that periods which meet share nothing. Either end may be open. */
export type Period = { from?: Date; to?: Date };

export const periodFields = {
  from: optional(boundInput).describe("The first moment of the period. A date means the start of that day in UTC."),
  to: optional(boundInput).describe("The first moment after the period. A date means the start of that day in UTC."),
};

export const isInOrder = z.refine<Period>(({ from, to }) => !from || !to || from <= to, {
  path: ["from"],
  error: 'must not be after "to"',
});
