import { HoldfastError } from "../errors.ts";
import type { DealAsset } from "./assets.ts";

type Given = { asset?: DealAsset | undefined; amount?: bigint | undefined; amountNano?: bigint | undefined };

/** The figure of an input that takes `amount`, or `amountNano` for TON alone, since a slip is a factor of 1,000. */
export function givenAmount({ asset, amount, amountNano }: Given): bigint {
  const refusal = (message: string) => new HoldfastError("INVALID_INPUT", message);
  if (asset === "USDT" && amountNano !== undefined) {
    throw refusal("amountNano: is for TON only. Give USDT as amount, in millionths: 1 USDT is 1000000");
  }
  if (amount !== undefined && amountNano !== undefined && amount !== amountNano) {
    throw refusal(`amountNano: is ${amountNano}, but amount is ${amount}; give only one of them`);
  }
  const figure = amount ?? amountNano;
  if (figure !== undefined) return figure;
  throw refusal(`amount: is required, in ${asset === "USDT" ? "millionths of USDT" : "nanoTON (or give amountNano)"}`);
}
