import { HoldfastError } from "../../common/errors.ts";
import type { Hit } from "../../oversight/reports/views.ts";
import { post } from "./api.ts";

export const find = async (text: string) => (await post<{ hits: Hit[] }>("console/search", { text })).hits;

/** The whole id of an account that may be typed as the console prints it. A name that finds none stays as it is. */
export async function wholeAccountId(typed: string): Promise<string> {
  const ids = (await find(typed)).filter(({ kind, about }) => kind === "account" && about === "").map(({ id }) => id);
  if (ids.includes(typed)) return typed;
  if (ids.length > 1) throw new HoldfastError("INVALID_INPUT", `${typed} fits several accounts. Type the whole id.`);
  return ids[0] ?? typed;
}
