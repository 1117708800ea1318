import { HoldfastError } from "../../common/errors.ts";
import type { Outcome } from "../rules/model.ts";
import { accountsOf } from "../rules/prepare.ts";
import { GIVE_UP_MILLISECONDS } from "./locks.ts";
import { type Items, isRefused } from "./post.ts";

const MAX_WAITING_OPERATIONS = 10_000;
const MAX_GROUP_ENTRIES = 4_000;

export type Call = { items: Items; atomic: boolean; queuedAt: number; answer: PromiseWithResolvers<Outcome[]> };

export function accountsIn(items: Items): string[] {
  return items.flatMap((item) => {
    if (isRefused(item)) return [];
    return item.kind === "transfer" ? accountsOf(item) : (item.account ?? []);
  });
}

function entriesIn({ items }: Call): number {
  return items.reduce((count, item) => count + ("entries" in item ? item.entries.length : 1), 0);
}

export function giveUp(call: Call, problem: string): void {
  call.answer.reject(new HoldfastError("UNAVAILABLE", `${problem}. Try again with the same key`));
}

/** Calls of which nothing is posted yet, oldest first. It is bounded in size and in time. */
export class CallQueue {
  readonly #name: string;
  #calls: Call[] = [];
  #operations = 0;

  /** `name` is how a refusal speaks of it. */
  constructor(name: string) {
    this.#name = name;
  }

  get calls(): readonly Call[] {
    return this.#calls;
  }

  /** Adds a new call, or refuses it. */
  admit(call: Call): void {
    if (this.#operations + call.items.length > MAX_WAITING_OPERATIONS) {
      giveUp(call, `The ledger's ${this.#name} of ${MAX_WAITING_OPERATIONS} is full, and nothing was posted`);
      return;
    }
    this.#calls.push(call);
    this.#operations += call.items.length;
  }

  /** Adds calls that were admitted before, each in its place. */
  restore(calls: readonly Call[]): void {
    if (calls.length === 0) return;
    this.#calls = this.#calls.concat(calls).sort((a, b) => a.queuedAt - b.queuedAt);
    for (const call of calls) this.#operations += call.items.length;
  }

  /** Removes the wanted calls, and refuses the overdue ones. */
  take(isWanted: (call: Call) => boolean): Call[] {
    const overdue = performance.now() - GIVE_UP_MILLISECONDS;
    const taken: Call[] = [];
    this.#calls = this.#calls.filter((call) => {
      if (call.queuedAt < overdue) {
        giveUp(call, `The call waited too long in the ledger's ${this.#name}, and nothing was posted`);
      } else if (isWanted(call)) taken.push(call);
      else return true;
      this.#operations -= call.items.length;
      return false;
    });
    return taken;
  }

  /** Removes as many of the wanted calls as can share one commit. */
  takeGroup(isWanted: (call: Call) => boolean): Call[] {
    let first: Call | undefined;
    let entries = 0;
    return this.take((call) => {
      const fits = !first || (entries < MAX_GROUP_ENTRIES && !call.atomic && !first.atomic);
      if (!fits || !isWanted(call)) return false;
      first ??= call;
      entries += entriesIn(call);
      return true;
    });
  }
}
