// The console loads this file too, so it imports nothing.

/** A spreadsheet may trim a cell before it looks for a formula, which a CSV library's own escaping does not allow for. */
export function neverAFormula(text: string): string {
  return /^[\s\p{C}]*[=+\-@＝＋－＠]|^['\t\r\n]/u.test(text) ? `'${text}` : text;
}
