import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { HoldfastError } from "../../../common/errors.ts";
import { takeOne } from "../../faults.ts";
import type { LocalChain } from "../local-chain.ts";
import type { Settings } from "../settings.ts";
import { accountJson, addressBookJson, walletJson } from "./account-json.ts";
import { blockJson } from "./block-json.ts";
import { createGateway } from "./gateway.ts";
import { listJettonWallets, runGetMethod } from "./jettons.ts";
import { listBlock, listByMessage, listHeaders, listStates, listTransactions } from "./listings.ts";
import { acceptMessage } from "./message.ts";
import { ApiError } from "./queries.ts";

/** Rows are stored as JSON and sent unparsed. Inside a JSON string every quote is escaped, so no comment matches. */
const BALANCE_FIELD = /"balance":"\d+"/g;
const ADDRESS_FIELD = /(?<="(?:account|source|destination)":")-?\d+:[0-9A-F]{64}/g;

function faultStatus(settings: Settings, requestNumber: number): number | undefined {
  if (settings.down) return 503;
  const isNth = settings.failEveryNthRequest > 0 && requestNumber % settings.failEveryNthRequest === 0;
  return takeOne(settings, "failNextRequests") || isNth ? settings.failStatus : undefined;
}

function statusOf(error: FastifyError | ApiError | HoldfastError): number {
  if (error instanceof ApiError) return error.status;
  if (error instanceof HoldfastError) return error.code === "INVALID_INPUT" ? 422 : 503;
  return error.statusCode === 400 ? 422 : (error.statusCode ?? 500);
}

function addressBook(request: FastifyRequest, addresses: () => string[]) {
  return request.headers["x-no-address-book"] === "true" ? {} : addressBookJson(addresses());
}

/** TON Center v3, as far as Holdfast uses it. */
export async function v3Routes(
  app: FastifyInstance,
  { chain, stats }: { chain: LocalChain; stats: { requests: number } },
): Promise<void> {
  const { store, settings } = chain;

  function sendTransactions(request: FastifyRequest, reply: FastifyReply, rows: string[]) {
    const stored = rows.join(",");
    const shown = settings.nullBalances ? stored.replace(BALANCE_FIELD, '"balance":null') : stored;
    const book = JSON.stringify(addressBook(request, () => shown.match(ADDRESS_FIELD) ?? []));
    return reply.type("application/json").send(`{"transactions":[${shown}],"address_book":${book}}`);
  }

  function spoilIfSet(address: string, row: object): object {
    return settings.unreadableAccounts.includes(address) ? { ...row, balance: null } : row;
  }

  const passGateway = createGateway(settings);
  app.addHook("onRequest", async (request) => {
    const status = faultStatus(settings, ++stats.requests);
    if (status) throw new ApiError(status, "the simulator is set to fail this request");
    passGateway(request);
  });
  app.setErrorHandler<FastifyError>((error, _request, reply) => {
    const status = statusOf(error);
    // The rate limiter sits in front of the API and has a format of its own.
    const body = status === 429 ? { ok: false, result: "Ratelimit exceed", code: 429 } : { error: error.message };
    return reply.code(status).send(body);
  });
  app.setNotFoundHandler((_request, reply) => reply.code(404).send({ error: "the simulator has no such route" }));

  app.get("/masterchainInfo", async () => ({
    last: blockJson(store.block(chain.indexedSeqno()), settings.globalId),
    first: blockJson(store.block(1), settings.globalId),
  }));
  app.get("/blocks", async (request) => ({ blocks: listHeaders(chain, request.query) }));
  app.get("/transactionsByMasterchainBlock", (request, reply) => {
    sendTransactions(request, reply, listBlock(chain, request.query));
  });
  app.get("/transactions", (request, reply) => {
    sendTransactions(request, reply, listTransactions(chain, request.query));
  });
  app.get("/transactionsByMessage", (request, reply) => {
    sendTransactions(request, reply, listByMessage(chain, request.query));
  });
  app.get("/jetton/wallets", async (request) => {
    const listed = listJettonWallets(chain, request.query);
    return { ...listed, address_book: addressBook(request, () => listed.jetton_wallets.map(({ address }) => address)) };
  });
  app.post("/runGetMethod", (request) => runGetMethod(chain, request.body));
  app.get("/accountStates", async (request) => {
    const { states, includeBoc } = listStates(chain, request.query);
    return {
      accounts: states.map(({ address, state }) => spoilIfSet(address, accountJson(address, state, includeBoc))),
      address_book: addressBook(request, () => states.map(({ address }) => address)),
      metadata: {},
    };
  });
  app.get("/walletStates", async (request) => {
    const { states } = listStates(chain, request.query);
    return {
      wallets: states.map(({ address, state }) => spoilIfSet(address, walletJson(address, state))),
      address_book: addressBook(request, () => states.map(({ address }) => address)),
      metadata: {},
    };
  });
  app.post("/message", (request) => acceptMessage(chain, request.body));
}
