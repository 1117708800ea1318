import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { readJson, writePrivateJson } from "./data-folder.ts";

const secretsSchema = z.object({
  apiToken: z.string(),
  adminToken: z.string(),
  databasePassword: z.string(),
  playLinkSecret: z.string(),
  mnemonic: z.string(),
});

export type Secrets = z.output<typeof secretsSchema>;

/** The local stack's secrets: made on the first start and the same ever after. */
export async function loadSecrets(dataDir: string): Promise<Secrets> {
  const file = join(dataDir, "secrets.json");
  if (existsSync(file)) return readJson(file, secretsSchema);
  if (existsSync(join(dataDir, "postgres"))) {
    throw new Error(
      `${file} is missing, and its database and wallets need it. Restore it, or choose another --data-dir.`,
    );
  }
  const secrets = await newSecrets();
  writePrivateJson(file, secrets);
  return secrets;
}

export async function newSecrets(): Promise<Secrets> {
  const { mnemonicNew } = await import("@ton/crypto");
  const random = () => randomBytes(24).toString("hex");
  const mnemonic = (await mnemonicNew()).join(" ");
  return { apiToken: random(), adminToken: random(), databasePassword: random(), playLinkSecret: random(), mnemonic };
}
