import { createDelivery, type DeliveryDependencies, lanes } from "../src/runtime/outbox/delivery.ts";
import { createWebhook, type WebhookOptions } from "../src/runtime/outbox/webhook.ts";
import { type LoopDependencies, pause, type Round, runLoops } from "./background-loop.ts";

const UNSET_PAUSE_MILLISECONDS = 60_000;

export type WebhookDependencies = Omit<DeliveryDependencies, "send"> &
  LoopDependencies & { webhook: WebhookOptions | null };

export function createWebhookActivities(deps: WebhookDependencies) {
  const round = deps.webhook && createDelivery({ ...deps, send: createWebhook(deps.webhook) });
  const loops = lanes.map((lane): [string, Round] => [
    `delivering webhooks (${lane})`,
    async (signal) => pause(round ? await round(lane, signal) : UNSET_PAUSE_MILLISECONDS, signal),
  ]);
  return { deliverNotices: () => runLoops(deps, Object.fromEntries(loops)) };
}
