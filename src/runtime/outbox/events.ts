export type OutboxEvent = {
  /**
   * `kind:id:step`. The event's id comes from it, and a key that is already stored adds nothing.
   * Events that share `kind:id` are sent in order.
   */
  key: string;
  type: string;
  data: object;
  occurredAt: Date;
  cause?: { actor: { role: string; id: string }; reason?: string | undefined };
};

/** An event for operators. It is raised once for each cause and key. */
export function alert(cause: string, key: string, data: { message: string } & Record<string, unknown>): OutboxEvent {
  return { key: `alert.${cause}:${key}`, type: `alert.${cause}`, data, occurredAt: new Date() };
}
