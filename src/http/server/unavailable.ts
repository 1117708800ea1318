import { isGrpcServiceError } from "@temporalio/client";
import { causesOf, isDatabaseUnavailable } from "../../db/unavailable.ts";

/** gRPC's DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED and UNAVAILABLE. */
const grpcCodes = new Set<number>([4, 8, 14]);

/** Whether Postgres or Temporal was out of reach or too busy, so that the same request may work later. */
export function isUnavailable(error: unknown): boolean {
  const isTemporalUnavailable = causesOf(error).some((cause) => isGrpcServiceError(cause) && grpcCodes.has(cause.code));
  return isTemporalUnavailable || isDatabaseUnavailable(error);
}
