import type { OperationNotes } from "../model.ts";

const callback = {
  about: "The provider calls this when a payment ends. Holdfast ignores the body and asks the provider itself.",
  reply: "Empty",
};

export const serviceOperations: OperationNotes = {
  "PUT /momo/callback/{reference}": { id: "putMomoCallback", ...callback },
  "POST /momo/callback/{reference}": { id: "postMomoCallback", ...callback },
  "POST /airtel/callback": {
    id: "postAirtelCallback",
    about: "Airtel calls this when a collection changes. Holdfast reads only `transaction.id`, and asks Airtel itself.",
    reply: "Empty",
  },
  "GET /healthz": { id: "getLiveness", about: "Checks nothing outside the process.", reply: "Health" },
  "GET /readyz": {
    id: "getReadiness",
    about: "Send traffic to this server only while it answers 200.",
    reply: "Health",
    errors: ["UNAVAILABLE"],
  },
  "GET /metrics": {
    id: "getMetrics",
    about: "Gives Prometheus's text format. It needs METRICS_TOKEN, or where none is set, a caller on this machine.",
    errors: ["UNAUTHENTICATED", "FORBIDDEN"],
  },
};
