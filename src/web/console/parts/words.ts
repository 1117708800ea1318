import { showAmount } from "../../shared/amounts.ts";

export const ton = (amountNano: string | bigint) => showAmount(amountNano, "TON");

export const usdt = (amount: string | bigint) => showAmount(amount, "USDT");

export const signed = (amount: string, asset: string) =>
  amount.startsWith("-") ? `− ${showAmount(amount.slice(1), asset)}` : `+ ${showAmount(amount, asset)}`;

/** `AWAITING_PAYMENT` and `depositReview` become `Awaiting payment` and `Deposit review`. */
export function inWords(name: string): string {
  const words = name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replace(/[_.-]/g, " ")
    .toLowerCase();
  return (words.charAt(0).toUpperCase() + words.slice(1)).replace(/^momo/i, "MoMo");
}

export const counted = (count: number, one: string, many = `${one}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

export function duration(seconds: number): string {
  if (seconds < 60) return "under a minute";
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)} min`;
  return seconds < 2 * 86_400 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}

export const secondsSince = (time: string) => (Date.now() - Date.parse(time)) / 1000;

export function relative(time: string): string {
  const seconds = secondsSince(time);
  if (Math.abs(seconds) < 60) return seconds < -5 ? "in under a minute" : "just now";
  return seconds < 0 ? `in ${duration(-seconds)}` : `${duration(seconds)} ago`;
}

export const utc = (time: string) => time.slice(0, 19).replace("T", " ");

/** Cuts each UUID to the eight digits that the search takes too. */
export const shortened = (id: string) => id.replace(/([0-9a-f]{8})(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g, "$1");

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));
