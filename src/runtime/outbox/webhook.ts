import { Webhook } from "standardwebhooks";
import type { EventView } from "./feed.ts";

export type WebhookOptions = { url: string; secret: string; timeoutSeconds: number };

/** Resolves to null if the receiver took the event, and otherwise to the reason. That never holds the URL's path. */
export type SendWebhook = (event: EventView, signal: AbortSignal) => Promise<string | null>;

/** Posts events, signed to the Standard Webhooks specification. */
export function createWebhook({ url, secret, timeoutSeconds }: WebhookOptions): SendWebhook {
  const signer = new Webhook(secret);
  return async (event, signal) => {
    const body = JSON.stringify(event);
    const sentAt = new Date();
    const timeout = AbortSignal.timeout(timeoutSeconds * 1000);
    try {
      const response = await fetch(url, {
        method: "POST",
        headers: {
          "content-type": "application/json",
          "user-agent": "Holdfast",
          "webhook-id": event.id,
          "webhook-timestamp": String(Math.floor(sentAt.getTime() / 1000)),
          "webhook-signature": signer.sign(event.id, sentAt, body),
        },
        body,
        // A redirect would hand a signed event to a host that nobody chose.
        redirect: "manual",
        signal: AbortSignal.any([signal, timeout]),
      });
      await response.body?.cancel().catch(() => {});
      return response.ok ? null : `answered ${response.status}`;
    } catch (error) {
      if (timeout.aborted) return `did not answer within ${timeoutSeconds} s`;
      const code = ((error as Error).cause as NodeJS.ErrnoException | undefined)?.code;
      return `could not be reached${code ? ` (${code})` : ""}`;
    }
  };
}
