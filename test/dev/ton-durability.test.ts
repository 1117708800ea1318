import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, onTestFinished, test } from "vitest";
import { startSandbox } from "../../src/dev/sandbox.ts";
import { sandboxClient } from "../../src/dev/ton/client.ts";
import { startLocalChain, TON, testKeyring } from "../rails/ton/local-chain.ts";

const to = testKeyring.addressOf("treasury");

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "holdfast-chain-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function startInAnotherProcess(dataDir) {
  const script = `
    const { startSandbox } = await import(${JSON.stringify(new URL("../../src/dev/sandbox.ts", import.meta.url))});
    console.log((await startSandbox({ dataDir: process.argv[1], autoMine: false })).url);`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", script, dataDir], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const kill = () => {
    child.kill("SIGKILL");
    return exited;
  };
  onTestFinished(kill);
  const [url] = await once(child.stdout, "data");
  return { sandbox: sandboxClient(String(url).trim()), kill };
}

test("acknowledged sends, blocks and the clock survive kill -9, also in the middle of a block", async () => {
  const dataDir = temporaryFolder();
  const first = await startInAnotherProcess(dataDir);
  await first.sandbox.send({ from: "payer", to, amountNano: TON });
  const { time } = await first.sandbox.mine(5, 86_400);
  for (let sent = 0; sent < 40; sent++) await first.sandbox.send({ from: "payer", to, amountNano: TON });
  const interrupted = first.sandbox.mine().catch(() => {});
  await first.sandbox.stats();
  await first.kill();
  await interrupted;

  const { sandbox, chain, close } = await startLocalChain(dataDir);
  onTestFinished(close);
  expect((await sandbox.stats()).head).toBeOneOf([6, 7]);
  expect((await sandbox.mine()).time.getTime()).toBeGreaterThanOrEqual(time.getTime());
  const deposits = await chain.accountTransactions(to, 0n);
  expect(deposits.map(({ inbound }) => inbound.valueNano)).toEqual(Array(41).fill(TON));
});

test("coins in flight arrive after a restart", async () => {
  const dataDir = temporaryFolder();
  const first = await startLocalChain(dataDir);
  await first.fund("treasury");
  await first.chain.broadcast((await first.signPayment("treasury")).boc);
  await first.sandbox.mine();
  await first.close();

  const { sandbox, payee, close } = await startLocalChain(dataDir);
  onTestFinished(close);
  await sandbox.mine();
  expect(await sandbox.balance(payee)).toBe(TON);
});

test("a chain from before jettons takes them, and keeps their balances, locks and waiting orders", async () => {
  const dataDir = temporaryFolder();
  const released = await startLocalChain(dataDir);
  const owner = await released.fund("treasury");
  await released.close();
  const file = new DatabaseSync(join(dataDir, "ton.sqlite"));
  file.exec("DROP TABLE jetton_wallets; DROP INDEX transactions_by_message");
  file.close();

  const first = await startLocalChain(dataDir);
  await first.sandbox.sendJetton({ from: "payer", to: owner, amount: 9n });
  await first.sandbox.lockJetton(owner, true);
  await first.sandbox.mine();
  await first.sandbox.seizeJetton(owner, 2n);
  await first.close();

  const { sandbox, chain, close } = await startLocalChain(dataDir);
  onTestFinished(close);
  await sandbox.sendJetton({ from: "payer", to: owner, amount: 100n });
  await sandbox.mine(2);
  expect(await chain.jettonHoldings(owner)).toMatchObject([{ amount: 7n }]);
});

test("a data folder serves one chain at a time, and a start that fails on its port lets go of it", async () => {
  const [taken, free] = [temporaryFolder(), temporaryFolder()];
  const { url, close } = await startSandbox({ dataDir: taken });
  onTestFinished(close);
  await expect(startSandbox({ dataDir: taken })).rejects.toThrow("another process is using it");
  await expect(startSandbox({ dataDir: free, port: Number(new URL(url).port) })).rejects.toThrow("EADDRINUSE");
  await (await startSandbox({ dataDir: free })).close();
});
