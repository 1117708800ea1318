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
  return (words.charAt(0).toUpperCase() + words.slice(1)).replace(/^momo/i, "Mobile money").replace(/^Api/, "API");
}

export const counted = (count: number, one: string, many = `${one}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

const plainerStatuses: Record<string, string> = { COMPLETED_RELEASED: "Released", TON: "TON", USDT: "USDT" };

export const statusInWords = (status: string) => plainerStatuses[status] ?? inWords(status);

/** To the nearest unit, so that a deadline of 72 h still reads so a moment after it was set. */
export function duration(seconds: number): string {
  if (seconds < 60) return "under a minute";
  const [minutes, hours] = [Math.round(seconds / 60), Math.round(seconds / 3600)];
  if (minutes < 120) return `${minutes} min`;
  if (hours <= 96) return `${hours} h`;
  const days = `${Math.floor(hours / 24)} days`;
  return hours % 24 === 0 ? days : `${days} ${hours % 24} h`;
}

/** What is not a date stays as it is, for the server to refuse. */
export const dayAfter = (day: string) => new Date(Date.parse(day) + 86_400_000).toJSON()?.slice(0, 10) ?? day;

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

export const providerNames: Record<string, string> = { mtn: "MTN MoMo", airtel: "Airtel Money" };

/** As the provider's statement has it. Airtel's has no hyphens. */
export const referenceOf = ({ provider, reference }: { provider: string; reference: string }) =>
  provider === "airtel" ? reference.replaceAll("-", "") : reference;
