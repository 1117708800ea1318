import { startSandbox } from "../../../src/dev/sandbox.ts";
import { sandboxClient } from "../../../src/dev/ton/client.ts";
import { openKeyring } from "../../../src/rails/ton/keys/keyring.ts";
import { createTonCenter } from "../../../src/rails/ton/ton-center/client.ts";

export const TON = 1_000_000_000n;

/** Public, and so worthless: never use it on a real network. */
export const TEST_MNEMONIC =
  "verify refuse balance sadness lamp rain pair ocean ribbon inflict case wing ill giraffe run firm typical alien subject ancient zebra prevent merge glare";

export const testKeyring = await openKeyring({ mnemonic: TEST_MNEMONIC, network: "testnet" });

/** A local chain that makes blocks only when told, with the production client and the steering client on it. */
export async function startLocalChain(dataDir?: string) {
  const { url, close } = await startSandbox({ dataDir, autoMine: false });
  const sandbox = sandboxClient(url);
  const chain = createTonCenter({ url, requestsPerSecond: 10_000 });
  const payee = await sandbox.addressOf("payee");
  return {
    url,
    close,
    sandbox,
    chain,
    payee,

    /** Gives the label's address once the coins are on it. */
    async fund(label: string, amountNano = 10n * TON): Promise<string> {
      const to = testKeyring.addressOf(label);
      await sandbox.send({ from: "payer", to, amountNano });
      await sandbox.mine();
      return to;
    },

    async signPayment(label: string, seqno = 0, amountNano = TON) {
      const validUntil = new Date((await chain.head()).time.getTime() + 3600_000);
      return testKeyring.sign({ label, seqno, validUntil, destination: payee, amountNano });
    },

    /** One plain request, past any client. */
    async request(path: string, body?: unknown, method = body === undefined ? "GET" : "POST") {
      const response = await fetch(`${url}${path}`, {
        method,
        ...(body !== undefined && { headers: { "content-type": "application/json" }, body: JSON.stringify(body) }),
      });
      return { status: response.status, body: JSON.parse(await response.text()) };
    },
  };
}

export type LocalChainUnderTest = Awaited<ReturnType<typeof startLocalChain>>;
