import { isGrpcServiceError } from "@temporalio/client";
import {
  BackendTerminatedError,
  BackendTerminatedUnexpectedlyError,
  ConnectionError,
  IdleTransactionTimeoutError,
  StatementTimeoutError,
} from "slonik";

const MAX_CAUSES = 8;
const networkCodes = /^(ECONN(REFUSED|RESET|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN)$/;
/** Postgres: a broken connection, no resources, shutting down or starting up, a deadlock or a lost race. */
const postgresCodes = /^(08[0-9P]{3}|53\d{3}|57P0\d|40001|40P01)$/;
/** gRPC's DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED and UNAVAILABLE. */
const grpcCodes = new Set([4, 8, 14]);
/** These come from the driver with no code or class. */
const driverMessages = /^(timeout expired|Connection terminated|Client has encountered a connection error)/;
const slonikErrors = [
  BackendTerminatedError,
  BackendTerminatedUnexpectedlyError,
  ConnectionError,
  IdleTransactionTimeoutError,
  StatementTimeoutError,
];

/** Whether Postgres or Temporal was out of reach or too busy, so that the same request may work later. */
export function isUnavailable(error: unknown): boolean {
  for (let cause = error, depth = 0; cause instanceof Error && depth < MAX_CAUSES; cause = cause.cause, depth++) {
    if (slonikErrors.some((kind) => cause instanceof kind) || driverMessages.test(cause.message)) return true;
    const code = String((cause as NodeJS.ErrnoException).code);
    if (networkCodes.test(code) || postgresCodes.test(code)) return true;
    if (grpcCodes.has(Number(code)) && isGrpcServiceError(cause)) return true;
  }
  return false;
}
