import { BackendTerminatedError, BackendTerminatedUnexpectedlyError, ConnectionError } from "slonik";

const MAX_CAUSES = 8;
const networkCodes = /^(ECONN(REFUSED|RESET|ABORTED)|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN)$/;
/** Postgres: a broken connection, no resources, shutting down or starting up, read-only, a deadlock, a lost race or a timeout. */
const postgresCodes = /^(08\d{3}|53[0-3]00|57P0[1235]|25006|40001|40P01|25P0[34]|55P03|57014)$/;
/** PgBouncer gives every error this code, a wrong password too, so only the words tell. To Postgres it means a bug. */
const PROTOCOL_VIOLATION = "08P01";
const poolerMessages =
  /^(?!unsupported).*timeout|server conn crashed|cannot connect|login has been failing|no more connections|shut(ting )?down|not (yet )?accepting|disabled|does not allow connections|database system is|too many|connection slots/i;
/** These come from pg and slonik with no code or class. The last two are a ROLLBACK's on a connection being ended. */
const driverMessages =
  /^(timeout expired|Connection terminated|Query read timeout|Client has encountered a connection error|Client is (pending destroy|destroyed))/;
const slonikErrors = [BackendTerminatedError, BackendTerminatedUnexpectedlyError, ConnectionError];

/** No connection came free in time. Nothing was sent, and nothing will be. */
export class NoConnectionError extends Error {
  override readonly name = "NoConnectionError";
}

/** Postgres cannot be used as it is set up or named, and trying again will not help. */
export class DatabaseSetupError extends Error {
  override readonly name = "DatabaseSetupError";
}

/** An error and those behind it. */
export function causesOf(error: unknown): Error[] {
  const causes = [];
  for (let cause = error; cause instanceof Error && causes.length < MAX_CAUSES; cause = cause.cause) causes.push(cause);
  return causes;
}

/** Whether Postgres was out of reach, too busy or read-only, so that the same request may work later. */
export function isDatabaseUnavailable(error: unknown): boolean {
  const causes = causesOf(error);
  // Slonik wraps whatever kept it from connecting in a ConnectionError.
  if (causes.some((cause) => cause instanceof DatabaseSetupError)) return false;
  return causes.some((cause) => {
    if (cause instanceof NoConnectionError || slonikErrors.some((kind) => cause instanceof kind)) return true;
    const code = String((cause as NodeJS.ErrnoException).code);
    if (code === PROTOCOL_VIOLATION) return poolerMessages.test(cause.message);
    return networkCodes.test(code) || postgresCodes.test(code) || driverMessages.test(cause.message);
  });
}
