export type Target = { atLeast: number } | { atMost: number };

/** One line of the report. Without a target it is only reported. */
export type Figure = {
  name: string;
  value: number;
  /** Printed right after the number, so give its space: "×", " ms". */
  unit?: string;
  target?: Target;
  /** What the value was worked out from. */
  detail?: string;
};

/** Three significant digits, and every digit of a larger whole number. */
export function formatNumber(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

/** A value that is not a number misses every target. */
export function isMissed({ value, target }: Figure): boolean {
  if (!target) return false;
  return !("atLeast" in target ? value >= target.atLeast : value <= target.atMost);
}

function cellsOf(figure: Figure): string[] {
  const { name, value, unit = "", target, detail = "" } = figure;
  if (!target) return [name, formatNumber(value) + unit, "", "", detail];
  const bound = "atLeast" in target ? `≥ ${formatNumber(target.atLeast)}` : `≤ ${formatNumber(target.atMost)}`;
  return [name, formatNumber(value) + unit, bound + unit, isMissed(figure) ? "MISSED" : "met", detail];
}

export function formatTable(figures: readonly Figure[]): string {
  const rows = [["Measure", "Figure", "Target", "", ""], ...figures.map(cellsOf)];
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number) =>
    column === 1 ? cell.padStart(width(column)) : cell.padEnd(width(column));
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
