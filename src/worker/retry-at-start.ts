import { setTimeout as sleep } from "node:timers/promises";
import { isGrpcServiceError } from "@temporalio/client";
import type { Logger } from "../common/log.ts";
import { causesOf } from "../db/unavailable.ts";

const MAX_TRIES = 5;
const PAUSE_MILLISECONDS = 1000;

/** Repeats a step of the start that Temporal refused or was slow about, as it is just after its own start. */
export async function retryAtStart<Result>(log: Logger, step: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await step();
    } catch (error) {
      const answer = causesOf(error).find(isGrpcServiceError);
      if (!answer) throw error;
      if (tries === MAX_TRIES) throw new Error(`${(error as Error).message} (${answer.message})`, { cause: error });
      log.warn({ err: error }, "Temporal did not take a step of the start; will try again");
      await sleep(PAUSE_MILLISECONDS);
    }
  }
}
