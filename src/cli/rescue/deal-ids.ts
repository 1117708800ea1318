import { readFileSync } from "node:fs";
import { decodeText } from "../../settings/text.ts";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const HEADING = /^(deal[_ ]?)?ids?$/;

/** Takes a file as a spreadsheet or psql saves one column. A line that is no id is refused, since its coins would be missed. */
export function readDealIds(file: string): string[] {
  let text: string;
  try {
    text = decodeText(readFileSync(file));
  } catch (error) {
    throw new Error(`--deals: cannot read ${file} (${(error as NodeJS.ErrnoException).code ?? "it is not text"}).`);
  }
  const ids = text.split(/\r\n?|\n/).flatMap((line, index) => {
    const id = line.replace(/^[\s"']+|[\s"',;]+$/g, "").toLowerCase();
    if (id === "" || id.startsWith("#") || (index === 0 && HEADING.test(id))) return [];
    if (UUID.test(id)) return id;
    throw new Error(`--deals: line ${index + 1} of ${file} is not a deal's id. Give one UUID a line.`);
  });
  return [...new Set(ids)];
}
