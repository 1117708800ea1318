import { z } from "zod";
import { dealStatus, dealView } from "../../deals/messages.ts";
import { sessionStatus, sessionView, stakeStatus, stakeView, withdrawalView } from "../../matchmaking/messages.ts";
import { eventView } from "../../runtime/outbox/feed.ts";
import { capitalised, type createComponents } from "./components.ts";
import { exampleOf } from "./examples.ts";
import { outputSchemaOf } from "./json-schema.ts";
import type { Operation, Parameter, Paths } from "./model.ts";

const listed = (kind: string, names: readonly string[]) =>
  `Its \`type\` is one of ${names.map((name) => `\`${kind}.${name.toLowerCase()}\``).join(", ")}, or one that a later release adds.`;

const kinds: Record<string, { summary: string; types: string; data: z.ZodType }> = {
  deal: {
    summary: "A deal has changed",
    types: listed("deal", [...dealStatus.options, "underpaid", "returned", "reminder"]),
    data: dealView,
  },
  stake: {
    summary: "A stake has changed",
    types: listed("stake", [...stakeStatus.options, "credited"]),
    data: stakeView,
  },
  session: {
    summary: "A session has changed",
    types: listed("session", [...sessionStatus.options, "settled"]),
    data: sessionView,
  },
  withdrawal: {
    summary: "A withdrawal has changed",
    types: listed("withdrawal", withdrawalView.shape.status.options),
    data: withdrawalView,
  },
  alert: {
    summary: "Something needs an operator",
    types: "Its `type` is `alert.` and the cause, such as `alert.transfer_failed`.",
    data: z.looseObject({ message: z.string() }),
  },
};

const header = (name: string, description: string, example: string): Parameter => ({
  in: "header",
  name,
  required: true,
  description,
  example,
  schema: { type: "string" },
});

const signatureHeaders = [
  header("webhook-id", "The event's id, the same on every repeat.", "5f0c1c1e-8d0a-5b53-9a55-0d1f6a3c7e42"),
  header("webhook-timestamp", "When this attempt was made, in Unix seconds.", "1896091200"),
  header(
    "webhook-signature",
    "The signature under WEBHOOK_SECRET. Any Standard Webhooks library checks it.",
    "v1,3Gx0mVh1Yc8qkq0lT1oQ2y7m5dJ9wZbN4rU6eA8sPfE=",
  ),
];

/** What Holdfast posts to WEBHOOK_URL, one entry for each kind of `data`. */
export function describeWebhooks({ components, hoist }: ReturnType<typeof createComponents>): Paths {
  const webhooks = Object.entries(kinds).map(([kind, { summary, types, data }]) => {
    const name = `${capitalised(kind)}Webhook`;
    const schema = hoist(outputSchemaOf(eventView.extend({ data })), name);
    const post: Operation = {
      operationId: `on${name}`,
      summary,
      description: `Holdfast posts this to WEBHOOK_URL, at least once. ${types}`,
      tags: ["events"],
      parameters: signatureHeaders,
      requestBody: {
        required: true,
        content: { "application/json": { schema, example: exampleOf(schema, components) } },
      },
      responses: {
        "2XX": { description: "The event has been taken." },
        default: { description: "Holdfast sends the event again, with pauses that grow from a second to an hour." },
      },
    };
    return [kind, { post }];
  });
  return Object.fromEntries(webhooks);
}
