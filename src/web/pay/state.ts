import type { Checkout } from "../../deals/messages.ts";

export type PayState = Checkout & {
  now: string;
  /** The QR code of the payment link, with a 1 for each dark module. It is empty once nothing is due. */
  qrRows: string[];
  hasTestPayment: boolean;
};
