import { z } from "zod";
import { sandboxCalls } from "../sandbox-calls.ts";
import type { SettingsChange } from "./settings.ts";

export type SandboxSend = {
  /** Any name. It has a wallet of its own, which is funded as needed. */
  from: string;
  to: string;
  amountNano: bigint;
  bounce?: boolean;
  comment?: string;
  opcode?: number;
};

export type SandboxJettonSend = {
  from: string;
  /** The payee's own address, not its jetton wallet. */
  to: string;
  amount: bigint;
  /** USDT by default. Any other name is a look-alike. */
  jetton?: string;
  /** One by default. With zero the payee gets no notice. */
  forwardNano?: bigint;
  comment?: string;
  /** Where the unspent gas goes: the sender by default. */
  responseTo?: string;
};

const units = z.string().transform(BigInt);

function jettonPath(owner: string, jetton = "USDT"): string {
  return `/ton/jettons/${encodeURIComponent(jetton)}/${encodeURIComponent(owner)}`;
}

export type SandboxClient = ReturnType<typeof sandboxClient>;

/** Steers the local chain. Addresses come back raw, and no call here counts as a request to TON Center. */
export function sandboxClient(url: string) {
  const call = sandboxCalls(url);

  return {
    /** Queues a transfer that arrives in the next block, and gives the sender's address. */
    async send(send: SandboxSend): Promise<string> {
      const body = { ...send, amountNano: String(send.amountNano) };
      return (await call("POST", "/ton/send", z.object({ from: z.string() }), body)).from;
    },

    /** Moves the clock first, then makes the blocks. */
    async mine(count = 1, advanceSeconds?: number): Promise<{ head: number; time: Date }> {
      return call("POST", "/ton/blocks", z.object({ head: z.int(), time: z.coerce.date() }), { count, advanceSeconds });
    },

    async configure(settings: SettingsChange): Promise<void> {
      await call("PUT", "/ton/settings", z.unknown(), settings);
    },

    stats: () => call("GET", "/ton/stats", z.object({ requests: z.int(), head: z.int() })),

    async addressOf(name: string): Promise<string> {
      return (await call("GET", `/ton/wallets/${encodeURIComponent(name)}`, z.object({ address: z.string() }))).address;
    },

    /** The transfers that an address really got, oldest first, each with its text comment or null. */
    async received(address: string) {
      const item = z.object({
        from: z.string(),
        amountNano: units,
        comment: z.string().nullable(),
      });
      const path = `/ton/accounts/${encodeURIComponent(address)}/received`;
      return (await call("GET", path, z.object({ items: z.array(item) }))).items;
    },

    /** The true balance, whatever faults are set. */
    async balance(address: string): Promise<bigint> {
      const path = `/ton/accounts/${encodeURIComponent(address)}`;
      return BigInt((await call("GET", path, z.object({ balanceNano: z.string() }))).balanceNano);
    },

    /** Queues a transfer that is credited in the next block, and gives the sender's address. */
    async sendJetton(send: SandboxJettonSend): Promise<string> {
      const body = { ...send, amount: String(send.amount), forwardNano: send.forwardNano?.toString() };
      return (await call("POST", "/ton/jettons/send", z.object({ from: z.string() }), body)).from;
    },

    jettonWallet: (owner: string, jetton?: string) =>
      call("GET", jettonPath(owner, jetton), z.object({ amount: units, wallet: z.string() })),

    /** The credits that an owner really got, oldest first. */
    async receivedJettons(owner: string, jetton?: string) {
      const item = z.object({ from: z.string().nullable(), amount: units, comment: z.string().nullable() });
      return (await call("GET", `${jettonPath(owner, jetton)}/received`, z.object({ items: z.array(item) }))).items;
    },

    /** As the issuer, in the next block. */
    async lockJetton(owner: string, locked: boolean | "sending" | "receiving", jetton?: string): Promise<void> {
      await call("PUT", jettonPath(owner, jetton), z.unknown(), { locked });
    },

    /** As the issuer, in the next block. */
    async seizeJetton(owner: string, amount: bigint, jetton?: string): Promise<void> {
      await call("POST", `${jettonPath(owner, jetton)}/seize`, z.unknown(), { amount: String(amount) });
    },
  };
}
