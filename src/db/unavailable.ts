import { BackendTerminatedError, BackendTerminatedUnexpectedlyError, ConnectionError } from "slonik";

const MAX_CAUSES = 8;
const networkCodes = /^(ECONN(REFUSED|RESET|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN)$/;
/** Postgres: a broken connection, no resources, shutting down or starting up, a deadlock, a lost race or a timeout. */
const postgresCodes = /^(08[0-9P]{3}|53\d{3}|57P0\d|40001|40P01|25P03|55P03|57014)$/;
/** These come from pg and slonik with no code or class. The last two are a ROLLBACK's on a connection being ended. */
const driverMessages =
  /^(timeout expired|Connection terminated|Client has encountered a connection error|Client is (pending destroy|destroyed))/;
const slonikErrors = [BackendTerminatedError, BackendTerminatedUnexpectedlyError, ConnectionError];

/** An error and those behind it. */
export function causesOf(error: unknown): Error[] {
  const causes = [];
  for (let cause = error; cause instanceof Error && causes.length < MAX_CAUSES; cause = cause.cause) causes.push(cause);
  return causes;
}

/** Whether Postgres was out of reach or too busy, so that the same request may work later. */
export function isDatabaseUnavailable(error: unknown): boolean {
  return causesOf(error).some((cause) => {
    if (slonikErrors.some((kind) => cause instanceof kind) || driverMessages.test(cause.message)) return true;
    const code = String((cause as NodeJS.ErrnoException).code);
    return networkCodes.test(code) || postgresCodes.test(code);
  });
}
