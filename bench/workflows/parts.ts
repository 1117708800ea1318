import type { Part } from "../support/part.ts";
import { funding } from "./funding.ts";
import { idle } from "./idle.ts";
import { matches } from "./matches.ts";
import { replies } from "./replies.ts";
import { roundTrips } from "./round-trips.ts";
import { start } from "./start.ts";
import { throughput } from "./throughput.ts";
import { waiting } from "./waiting.ts";
import { watcher } from "./watcher.ts";

export const workflowParts: Part[] = [throughput, replies, roundTrips, funding, waiting, matches, watcher, start, idle];
