import type { Network } from "../../oversight/reports/views.ts";
import { el } from "../shared/dom.ts";
import { callServer } from "../shared/http.ts";

const labels: Record<Network, [name: string, meaning: string]> = {
  local: ["Local", "A simulated chain and simulated providers. No money here is real"],
  testnet: ["Testnet", "TON's testnet. Its coins have no value"],
  mainnet: ["Mainnet", "TON's mainnet. This money is real"],
  test: ["Test money", "No TON, and the providers' test systems"],
  live: ["Live money", "No TON, and real mobile money"],
  unknown: ["Network unknown", "The server has not said whether this money is real"],
};

/** No explorer knows the local chain, although its addresses are written as the testnet's. */
const explorers: Partial<Record<Network, string>> = {
  mainnet: "https://tonviewer.com",
  testnet: "https://testnet.tonviewer.com",
};

let network: Network = "unknown";

export const explorerUrl = () => explorers[network];

export const titleOf = (page: string) => `${page} · ${labels[network][0]} · Holdfast`;

export function networkBadge(): HTMLElement {
  const [name, meaning] = labels[network];
  return el("span", { class: `badge network on-${network}`, title: meaning }, name);
}

/** Asked again and again, since another stack may come to answer at the same address. */
export async function learnNetwork(): Promise<void> {
  ({ network } = await callServer<{ network: Network }>("pm-admin/api/network").catch(() => ({ network })));
  for (const place of document.querySelectorAll(".network")) {
    if (!place.classList.contains(`on-${network}`)) place.replaceWith(networkBadge());
  }
}
