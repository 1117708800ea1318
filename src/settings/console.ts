import { z } from "zod";
import { baseUrl } from "./groups.ts";

/** Without the address of the Temporal UI, the console shows workflow ids and no links. */
export const consoleSettings = z
  .object({ TEMPORAL_UI_URL: baseUrl.optional() })
  .transform((env) => ({ temporalUiUrl: env.TEMPORAL_UI_URL }));
