import type { Part } from "../support/part.ts";
import { measureGrowth } from "./growth.ts";
import { measureScans } from "./scans.ts";
import { measureThroughput } from "./throughput.ts";

export const ledgerParts: Part[] = [
  { name: "ledger", summary: "transfers a second, against the baseline and pgledger", run: measureThroughput },
  { name: "ledger-growth", summary: "a call with 1,000,000 transfers stored, against 100,000", run: measureGrowth },
  {
    name: "ledger-scans",
    summary: "reconciliation and export of 200,000 transfers, against 20,000",
    run: measureScans,
  },
];
