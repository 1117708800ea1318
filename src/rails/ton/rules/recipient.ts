import { HoldfastError } from "../../../common/errors.ts";
import { memoInput } from "../memo.ts";
import { assertSpendable, parseAddress } from "./address.ts";
import type { TonNetwork } from "./chain.ts";

/** A raw address and its memo. An absent memo is undefined, so that it leaves no trace in a fingerprint. */
export type Recipient = { address: string; memo: string | undefined };

/** A link may name `jettonMaster`, and no other jetton. */
type Payable = { network: TonNetwork; jettonMaster?: string | undefined };

type Given = { address: string; memo?: string | undefined };

const FIELDS = { address: "address", memo: "memo" };
const TRANSFER_LINK = /^ton:\/\/transfer\/([^?]*)(?:\?(.*))?$/is;

/** A link with one of these asks for something other than coins with a text comment. */
const UNSUPPORTED_PARAMETERS = ["bin", "init", "nft"];

/** Gives text that is no link back as the address. */
function readLink(text: string, field: string, { network, jettonMaster }: Payable): Recipient {
  const [link, path = "", query = ""] = TRANSFER_LINK.exec(text.trim()) ?? [];
  if (!link) return { address: text, memo: undefined };

  const refusal = (cause: string) => new HoldfastError("INVALID_INPUT", `${field}: the link ${cause}`);
  if (link.includes("#")) throw refusal("has a #, which would cut its text short; write it as %23");
  try {
    // URLSearchParams would put a replacement character in the memo instead.
    decodeURIComponent(link);
  } catch {
    throw refusal("is not percent-encoded UTF-8; write a % as %25");
  }
  const parameters = new URLSearchParams(query);
  const unsupported = UNSUPPORTED_PARAMETERS.find((name) => parameters.has(name));
  if (unsupported) throw refusal(`has the parameter ${unsupported}, but only coins with a text comment can be sent`);
  for (const jetton of parameters.getAll("jetton")) {
    if (!jettonMaster) throw refusal("has the parameter jetton, but only TON with a text comment can be sent");
    if (parseAddress(jetton, network, field) !== jettonMaster)
      throw refusal("names another jetton than the one that is sent");
  }
  const [given, ...others] = parameters.getAll("text");
  if (others.length > 0) throw refusal("has more than one text");

  const memo = memoInput.safeParse(given);
  if (!memo.success) throw refusal(`has a text that ${memo.error.issues[0]?.message}`);
  return { address: decodeURIComponent(path), memo: memo.data };
}

/** Takes an address or a `ton://transfer` link, with the memo that was given beside it. An empty memo is none. */
export function readRecipient(
  given: Given,
  network: TonNetwork,
  fields: typeof FIELDS,
  jettonMaster?: string,
): Recipient {
  const link = readLink(given.address, fields.address, { network, jettonMaster });
  if (given.memo && link.memo && given.memo !== link.memo) {
    const problem = `differs from the text in the link in ${fields.address}; give only one of them`;
    throw new HoldfastError("INVALID_INPUT", `${fields.memo}: ${problem}`);
  }
  return { address: parseAddress(link.address, network, fields.address), memo: given.memo || link.memo || undefined };
}

/** `readRecipient`, for a recipient that is about to be stored or paid. */
export function parseRecipient(given: Given, network: TonNetwork, fields = FIELDS, jettonMaster?: string): Recipient {
  const recipient = readRecipient(given, network, fields, jettonMaster);
  assertSpendable(recipient.address, fields.address);
  return recipient;
}
