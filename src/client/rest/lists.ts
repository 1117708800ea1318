import { z } from "zod";
import { HoldfastError } from "../../common/errors.ts";
import { parseInput, uuidInput } from "../../common/input.ts";
import type { Page } from "../../common/paging.ts";
import type { DealEventView, DealView } from "../../deals/messages.ts";
import type { SessionView, StakeView } from "../../matchmaking/messages.ts";
import type { Requester } from "./requests.ts";

/** Await it for one page, or go through it with `for await` for the items of every page. */
export type Listing<Item> = Promise<Page<Item>> & AsyncIterable<Item>;

type Paging = { limit?: number | undefined; cursor?: string | null | undefined };

type DealFilter = Paging & {
  status?: DealView["status"];
  waitingFor?: NonNullable<DealView["waitingFor"]>;
  asset?: DealView["asset"];
  /** The advertiser's or the owner's id. */
  party?: string | number;
  /** What the deal's metadata must contain. */
  metadata?: Record<string, unknown>;
  /** Opened at or after this time. */
  from?: Date | string;
  /** Opened before this time. */
  to?: Date | string;
  hasFailedTransfer?: boolean;
  lacksAddress?: boolean;
};

type Event = {
  id: string;
  type: string;
  timestamp: string;
  actor?: { role: string; id: string };
  reason?: string | null;
  data: Record<string, unknown>;
};

export type HttpCalls = {
  deals: {
    /** Newest first. */
    list(filter?: DealFilter): Listing<DealView>;
    /** The deal's history, oldest first. */
    events(id: string, paging?: Paging): Listing<DealEventView>;
    /** A link to the deal's checkout page. */
    link(id: string): Promise<{ url: string }>;
  };
  /** These two lists are the operators', and need `adminToken`. */
  stakes: { list(filter?: Paging & { status?: StakeView["status"]; playerId?: string }): Listing<StakeView> };
  sessions: { list(filter?: Paging & { status?: SessionView["status"]; playerId?: string }): Listing<SessionView> };
  /** All events after the cursor, oldest first. `for await` ends when it has caught up. */
  events: { list(paging?: Paging): Listing<Event> };
};

/** JSON would drop a field whose value is missing, and the search would then find other people's deals. */
function metadataAsText(metadata: object): string {
  return JSON.stringify(metadata, (name, value: unknown) => {
    if (value === undefined) throw new HoldfastError("INVALID_INPUT", `metadata.${name}: is undefined`);
    return typeof value === "bigint" ? String(value) : value;
  });
}

function queryOf(filter: object): URLSearchParams {
  const given = Object.entries(filter).filter(([, value]) => value !== undefined && value !== null);
  const asText = (value: unknown) =>
    value instanceof Date
      ? String(value.toJSON())
      : typeof value === "object" && value
        ? metadataAsText(value)
        : String(value);
  return new URLSearchParams(given.map(([name, value]): [string, string] => [name, asText(value)]));
}

function listing<Item>(request: Requester, path: () => string, filter: object = {}): Listing<Item> {
  const read = async (more: Paging) => request<Page<Item>>({ path: `${path()}?${queryOf({ ...filter, ...more })}` });
  const first = read({});
  // It may be read only later, by the loop, and must not end the process meanwhile.
  first.catch(() => {});
  async function* items() {
    for (let page = await first; page.items.length > 0; page = await read({ cursor: page.nextCursor })) {
      yield* page.items;
      if (page.nextCursor === null) return;
    }
  }
  return Object.assign(first, { [Symbol.asyncIterator]: items });
}

const dealPath = (dealId: string) => `/api/v1/deals/${parseInput(z.object({ dealId: uuidInput }), { dealId }).dealId}`;

export function httpCalls(request: Requester): HttpCalls {
  return {
    deals: {
      list: (filter) => listing(request, () => "/api/v1/deals", filter),
      events: (id, paging) => listing(request, () => `${dealPath(id)}/events`, paging),
      link: async (id) => request({ path: `${dealPath(id)}/link`, body: {} }),
    },
    stakes: { list: (filter) => listing(request, () => "/admin/queue", filter) },
    sessions: { list: (filter) => listing(request, () => "/admin/sessions", filter) },
    events: { list: (paging) => listing(request, () => "/api/v1/events", paging) },
  };
}
