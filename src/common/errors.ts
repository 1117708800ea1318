/** Every refusal that a caller can get, over gRPC, HTTP or the library, with its HTTP status. */
export const errorStatuses = {
  INVALID_INPUT: 400,
  UNBALANCED: 400,
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  IDEMPOTENCY_CONFLICT: 409,
  INVALID_STATE: 409,
  ACCOUNT_VERSION_MISMATCH: 409,
  BALANCE_CONFLICT: 409,
  ALREADY_QUEUED: 409,
  REQUEUE_REQUIRED: 409,
  LIMIT_EXCEEDED: 413,
  INSUFFICIENT_FUNDS: 422,
  ACCOUNT_FROZEN: 422,
  ACCOUNT_CLOSED: 422,
  ACCOUNT_NOT_EMPTY: 422,
  BOOK_VIOLATION: 422,
  AMOUNT_OVERFLOW: 422,
  UNAVAILABLE: 503,
} as const;

export type ErrorCode = keyof typeof errorStatuses;

/** A refusal as plain data, which can be stored and can cross Temporal. */
export type Refusal = { code: ErrorCode; message: string };

export class HoldfastError extends Error {
  override readonly name = "HoldfastError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  toRefusal(): Refusal {
    return { code: this.code, message: this.message };
  }
}

export function isErrorCode(value: unknown): value is ErrorCode {
  return typeof value === "string" && Object.hasOwn(errorStatuses, value);
}
