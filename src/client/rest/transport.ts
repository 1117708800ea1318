import { randomUUID } from "node:crypto";
import { HoldfastError } from "../../common/errors.ts";
import type { Command, Target } from "../calls.ts";
import { pollUntil, type Transport } from "../entities.ts";
import type { Requester } from "./requests.ts";

type Standing = { status: string; waitingFor?: string | null; paymentId?: string | null };

const entities = {
  deal: {
    collection: "deals",
    lastStatuses: ["COMPLETED_RELEASED", "REFUNDED", "PARTIALLY_REFUNDED", "CANCELLED", "EXPIRED"],
  },
  stake: { collection: "queue", lastStatuses: ["payment_failed", "matched", "expired", "cancelled"] },
  matchSession: { collection: "sessions", lastStatuses: ["completed", "cancelled"] },
  withdrawal: { collection: "withdrawals", lastStatuses: ["completed", "failed"] },
};

const entityOf = ({ type }: Target) => entities[type as keyof typeof entities];
const pathOf = (target: Target) => `${entityOf(target).collection}/${target.id}`;

/** The calls to the workflows, as routes. */
export function overHttp(request: Requester): Transport {
  const read = <View>(target: Target, signal?: AbortSignal) =>
    request<View & Standing>({ path: `/api/v1/${pathOf(target)}`, signal });

  // With a key of our own where the caller gave none, a repeat after a lost answer changes nothing again.
  async function command<View>(target: Target, { name, argument, key = randomUUID() }: Command): Promise<View> {
    const { operatorId, ...body } = argument as { operatorId?: string; actor?: { role: string } };
    if (name === "resolvePayment") {
      const { paymentId } = await read(target);
      if (!paymentId) throw new HoldfastError("INVALID_STATE", `${target.id} has no payment to resolve.`);
      await request({ path: `/admin/momo_payments/${paymentId}/resolve`, body, key, operatorId });
      return read<View>(target);
    }
    const isOperators = body.actor?.role === "operator" || operatorId !== undefined || name === "credit";
    const path = `${isOperators ? "/admin" : "/api/v1"}/${pathOf(target)}/${name === "reportResult" ? "result" : name}`;
    return request({ path, body, key, operatorId });
  }

  const transport: Transport = {
    open: (target, body) => request({ path: `/api/v1/${entityOf(target).collection}`, body }),
    command,
    async status<View>(target: Target, signal?: AbortSignal) {
      const view = await read<View>(target, signal);
      return { view, hasEnded: entityOf(target).lastStatuses.includes(view.status) && !view.waitingFor };
    },
    result: (target, signal) => pollUntil(transport, target, ({ hasEnded }) => hasEnded, signal),
    close: async () => {},
  };
  return transport;
}
