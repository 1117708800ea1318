import { constants, createCipheriv, createPublicKey, publicEncrypt, randomBytes } from "node:crypto";
import { ProviderError } from "../provider.ts";
import { SIGNING } from "./codes.ts";
import { LABEL } from "./replies.ts";

/** Airtel's message signing: the body under a fresh AES key, and that key under Airtel's RSA key. */
export function signatureHeaders(body: string, rsaKey: string): Record<string, string> {
  const [key, iv] = [randomBytes(32), randomBytes(16)];
  const cipher = createCipheriv("aes-256-cbc", key, iv);
  const signature = Buffer.concat([cipher.update(body), cipher.final()]);
  try {
    const publicKey = createPublicKey({ key: Buffer.from(rsaKey, "base64"), format: "der", type: "spki" });
    const pair = Buffer.from(`${key.toString("base64")}:${iv.toString("base64")}`);
    const sealed = publicEncrypt({ key: publicKey, padding: constants.RSA_PKCS1_PADDING }, pair);
    return { "x-signature": signature.toString("base64"), "x-key": sealed.toString("base64") };
  } catch {
    throw new ProviderError(`${LABEL} gave an RSA key that cannot be used; check ${SIGNING}`, { setting: SIGNING });
  }
}
