/** The assets that every ledger has from the start. The others' decimals are in the database. */
const builtInDecimals: Readonly<Record<string, number>> = { TON: 9, USDT: 6, UGX: 0 };

/** How many decimal places lie between an asset's smallest unit and the unit that people use. */
export function decimalsOf(asset: string): number {
  return builtInDecimals[asset] ?? 0;
}

/** For programs: `-1000.50`, with every decimal place. */
export function decimalFigure(amount: bigint, decimals: number): string {
  const digits = (amount < 0n ? -amount : amount).toString().padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${amount < 0n ? "-" : ""}${digits.slice(0, point)}${decimals > 0 ? "." : ""}${digits.slice(point)}`;
}

/** For people: `1,000.5 TON`, `UGX 5,000`, or without known decimals `5,000 units of USD`. Exact, never rounded. */
export function formatAmount(amount: bigint, asset: string, decimals = builtInDecimals[asset]): string {
  const [whole = "", places = ""] = decimalFigure(amount, decimals ?? 0).split(".");
  // People expect both places of the cents, but not nine places of a coin.
  const fraction = places.length <= 2 ? places : places.replace(/0+$/, "");
  const figure = `${whole.replace(/\B(?=(\d{3})+$)/g, ",")}${fraction && `.${fraction}`}`;
  if (decimals === undefined) return `${figure} ${/^-?1$/.test(figure) ? "unit" : "units"} of ${asset}`;
  return asset === "UGX" ? `UGX ${figure}` : `${figure} ${asset}`;
}

export function formatTon(amountNano: bigint): string {
  return formatAmount(amountNano, "TON");
}
