const decimalsByAsset: Readonly<Record<string, number>> = { TON: 9 };

/** How many decimal places lie between an asset's smallest unit and the unit that people use. */
export function decimalsOf(asset: string): number {
  return decimalsByAsset[asset] ?? 0;
}

/** For people: `1,000.5 TON`, `UGX 5,000`. Exact, never rounded. */
export function formatAmount(amount: bigint, asset: string): string {
  const decimals = decimalsOf(asset);
  const digits = (amount < 0n ? -amount : amount).toString().padStart(decimals + 1, "0");
  const whole = digits.slice(0, digits.length - decimals).replace(/\B(?=(\d{3})+$)/g, ",");
  const fraction = digits.slice(digits.length - decimals).replace(/0+$/, "");
  const figure = `${amount < 0n ? "-" : ""}${whole}${fraction && `.${fraction}`}`;
  return asset === "UGX" ? `UGX ${figure}` : `${figure} ${asset}`;
}

export function formatTon(amountNano: bigint): string {
  return formatAmount(amountNano, "TON");
}
