/** A call to TON Center gave no usable answer. It is no refusal of a command: the outcome is unknown. */
export class TonCenterError extends Error {
  override readonly name = "TonCenterError";
  /** The HTTP status, where there was one. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

/** TON Center did answer, but not in a form that Holdfast can use. Unlike an outage, that may never pass by itself. */
export class UnreadableReplyError extends TonCenterError {}

/** The URL serves another network than the settings name. Its coins may be worthless. */
export class WrongNetworkError extends TonCenterError {}
