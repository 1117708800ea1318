import { constants, createDecipheriv, generateKeyPairSync, privateDecrypt } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";

/** Airtel's side of message signing. Each run has a new key, as if Airtel had replaced it. */
export function createSigningKey() {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 1024 });

  function open(headers: IncomingHttpHeaders): string {
    // Node refuses to take PKCS#1 v1.5 padding off by itself. It ends at the first zero after the block's type.
    const sealed = Buffer.from(String(headers["x-key"]), "base64");
    const block = privateDecrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, sealed);
    const [key = "", iv = ""] = String(block.subarray(block.indexOf(0, 2) + 1)).split(":");
    const decipher = createDecipheriv("aes-256-cbc", Buffer.from(key, "base64"), Buffer.from(iv, "base64"));
    return String(Buffer.concat([decipher.update(String(headers["x-signature"]), "base64"), decipher.final()]));
  }

  return {
    publicKey: publicKey.export({ format: "der", type: "spki" }).toString("base64"),
    signs(headers: IncomingHttpHeaders, body: string): boolean {
      try {
        return open(headers) === body;
      } catch {
        return false;
      }
    },
  };
}
