import { z } from "zod";
import { textInput } from "../../common/input.ts";

const key = textInput(200)
  .min(1, "must not be empty")
  .describe("Chosen by the caller. A repeat under the same key gets the first answer and moves nothing again.");

/** Header schemas. They are loose, since a request has other headers too. */
export const keyRequired = z.looseObject({ "idempotency-key": key });
export const keyOptional = z.looseObject({ "idempotency-key": key.optional() });
