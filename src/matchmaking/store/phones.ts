import { createCipheriv, createDecipheriv, createHmac, hkdfSync } from "node:crypto";
import { sql } from "slonik";
import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import type { Queryable } from "../../db/pool.ts";
import { parsePhone } from "../../rails/mobile-money/phone.ts";

/**
 * Keeps numbers out of Temporal's histories. The key comes from the secret behind players' ids, which every backup
 * has, so a history can be repeated even for a player whom the backup lacks.
 */

const CIPHER = "aes-256-gcm";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

async function readKeys(db: Queryable) {
  const salt = await db.oneFirst(sql.type(z.object({ salt: z.string() }))`SELECT salt FROM player_id_salt`);
  const derive = (purpose: string) => Buffer.from(hkdfSync("sha256", salt, "", `holdfast phone ${purpose}`, 32));
  return { key: derive("key"), nonceKey: derive("nonce") };
}

/** One number always gives the same text, so a repeat has the same input. That shows no more than the player's id does. */
export async function encryptPhone(db: Queryable, msisdn: string): Promise<string> {
  const { key, nonceKey } = await readKeys(db);
  const nonce = createHmac("sha256", nonceKey).update(msisdn).digest().subarray(0, NONCE_BYTES);
  const cipher = createCipheriv(CIPHER, key, nonce);
  return Buffer.concat([nonce, cipher.update(msisdn), cipher.final(), cipher.getAuthTag()]).toString("base64url");
}

function decrypt(key: Buffer, text: string): string {
  const bytes = Buffer.from(text, "base64url");
  try {
    const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
  } catch {
    throw new HoldfastError("INVALID_INPUT", "encryptedPhone: is damaged, or comes from another database");
  }
}

type Given = { phone?: unknown; encryptedPhone?: string | undefined };

/** The stored form of the number that a workflow's input names, in either way. */
export async function phoneOf(db: Queryable, { phone, encryptedPhone }: Given): Promise<string> {
  if (encryptedPhone === undefined) return parsePhone(phone, "phone");
  if (phone !== undefined) throw new HoldfastError("INVALID_INPUT", "phone: must not be given with encryptedPhone");
  return decrypt((await readKeys(db)).key, encryptedPhone);
}
