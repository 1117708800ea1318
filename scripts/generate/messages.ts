import { z } from "zod";
import { dealCommandInputs, dealInput, dealView } from "../../src/deals/messages.ts";
import * as matchmaking from "../../src/matchmaking/messages.ts";
import { eventView } from "../../src/runtime/outbox/feed.ts";
import type { Direction, Shape, Surface } from "./breaks.ts";

type Messages = { input?: z.ZodType; updates: Record<string, z.ZodType>; view: z.ZodType };

const workflows: Record<string, Messages> = {
  deal: { input: dealInput, updates: dealCommandInputs, view: dealView },
  stake: { input: matchmaking.stakeInput, updates: matchmaking.stakeCommandInputs, view: matchmaking.stakeView },
  matchSession: { updates: matchmaking.sessionCommandInputs, view: matchmaking.sessionView },
  withdrawal: {
    input: matchmaking.withdrawalInput,
    updates: matchmaking.withdrawalCommandInputs,
    view: matchmaking.withdrawalView,
  },
};

/** The JSON Schema of every workflow message, by the name of its file. */
export function messageSchemas(): Surface {
  const schemas: Surface = {};
  function add(title: string, direction: Direction, schema: z.ZodType) {
    // Read as input, a view allows unknown fields, so a reader's copy of its schema survives an addition.
    const { $schema, ...shape } = z.toJSONSchema(schema, { io: "input" });
    schemas[title] = { direction, shape: { $schema, title, ...shape } as Shape };
  }
  for (const [type, { input, updates, view }] of Object.entries(workflows)) {
    if (input) add(`${type}.input`, "in", input);
    for (const [name, update] of Object.entries(updates)) add(`${type}.update.${name}`, "in", update);
    add(`${type}.view`, "out", view);
  }
  add("notice", "out", eventView);
  return schemas;
}
