import { Command } from "commander";

export const keygenCommand = new Command("keygen")
  .description("print a new mnemonic and new tokens as the lines of a .env file; it stores nothing")
  .action(async () => {
    const { newSecrets } = await import("../dev/stack/secrets.ts");
    const { mnemonic, apiToken, adminToken, playLinkSecret } = await newSecrets();
    console.log(`TON_MNEMONIC="${mnemonic}"`);
    console.log(`API_TOKEN=${apiToken}\nADMIN_TOKEN=${adminToken}\nPLAY_LINK_SECRET=${playLinkSecret}`);
    console.error("Keep a copy of the mnemonic off this machine: it is the only key to every deal's coins.");
  });
