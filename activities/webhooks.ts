import { createDelivery, type DeliveryDependencies, lanes } from "../src/runtime/outbox/delivery.ts";
import { createWebhook, type WebhookOptions } from "../src/runtime/outbox/webhook.ts";
import { pause, type ShiftDependencies, workShift } from "./background-loop.ts";

const UNSET_PAUSE_MILLISECONDS = 60_000;

export type NoticeDependencies = Omit<DeliveryDependencies, "send"> &
  ShiftDependencies & { webhook: WebhookOptions | null };

export function createNoticeActivities(deps: NoticeDependencies) {
  const round = deps.webhook && createDelivery({ ...deps, send: createWebhook(deps.webhook) });
  return {
    async deliverNotices(): Promise<void> {
      await Promise.all(
        lanes.map((lane) =>
          workShift(deps, "delivering notices", async (signal) =>
            pause(round ? await round(lane, signal) : UNSET_PAUSE_MILLISECONDS, signal),
          ),
        ),
      );
    },
  };
}
