/** Every gauge of the service's state, without the prefix `holdfast_`. */
export const gauges = {
  dependency_up: "1 if Postgres or Temporal answered this scrape's questions",
  workers: "Workers that have asked Temporal for work in the last two minutes",
  payments_paused: "1 while outgoing payments are paused",
  funds_held: "Money held for customers, and commissions not yet swept, in the asset's smallest unit",
  platform_funds: "The platform's own money, in the asset's smallest unit",
  usdt_wallets_locked: "Wallets in use whose USDT the issuer has locked",
  treasury_gas_nano: "TON in the treasury wallet, which pays the gas of USDT transfers",
  watcher_lag_seconds: "Age of the newest block up to which the chain has been read",
  ton_transfers: "Outgoing transfers on the chain, in any asset, that are pending or have failed",
  ton_transfer_oldest_pending_seconds: "How long the oldest transfer with a destination has been pending",
  momo_payments_pending: "MoMo payments with no final answer",
  momo_payments_overdue: "Pending MoMo payments that wait for an operator",
  momo_payments_failed_last_hour: "MoMo payments that failed in the last hour",
  approvals_pending: "Payments that are held until an operator approves them",
  momo_float_balance: "What a provider last said that a wallet holds, in UGX",
  momo_float_owed: "The winnings, credit and stakes of the players whom a provider serves, in UGX",
  momo_float_withdrawable: "The part of that which is winnings",
  momo_float_low: "1 while a provider's float is below what it owes and FLOAT_RESERVE",
  momo_float_age_seconds: "Time since a provider last gave its balance",
  deals_waiting: "Deals that wait for an operator",
  outbox_oldest_undelivered_seconds: "Age of the oldest notice that the webhook has not taken",
  wakeups_pending: "Wake-ups that are not yet sent to their workflows",
  wakeup_oldest_due_seconds: "How long the oldest wake-up has been due",
  reconciliation_findings: "Findings of the last reconciliation",
  reconciliation_age_seconds:
    "Time since the last reconciliation ended or, before the first, since the first migration",
} as const;

/** Label values come from closed lists, so they need no escaping. */
export type Sample = [name: keyof typeof gauges, value: number | bigint, labels?: Record<string, string>];

function lineOf([name, value, labels = {}]: Sample): string {
  const pairs = Object.entries(labels).map(([label, text]) => `${label}="${text}"`);
  return `holdfast_${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${value}\n`;
}

/** Prometheus's text format. Unlike prom-client, it writes every digit of a bigint and leaves out what is unknown. */
export function renderGauges(samples: readonly Sample[]): string {
  return [...Map.groupBy(samples, ([name]) => name)]
    .map(([name, group]) => {
      const heading = `# HELP holdfast_${name} ${gauges[name]}\n# TYPE holdfast_${name} gauge\n`;
      return heading + group.map(lineOf).join("");
    })
    .join("");
}
