import { z } from "zod";

/** Stored JSON, passed on as it is. `z.record` would copy it, and drop a key named `__proto__`. */
export const jsonObject = z
  .custom<Record<string, unknown>>((value) => z.core.util.isPlainObject(value), "must be a JSON object")
  .meta({ type: "object", propertyNames: { type: "string" }, additionalProperties: {} });
