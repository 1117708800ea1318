import { HoldfastError } from "../../common/errors.ts";
import { showAmount } from "../shared/amounts.ts";
import { secondsUntil, setServerTime } from "../shared/countdown.ts";
import { byId, region } from "../shared/dom.ts";
import { callServer } from "../shared/http.ts";
import { invalidLink, outcome } from "./outcome.ts";
import { waysToPay } from "./payment.ts";
import { progress } from "./progress.ts";
import type { PayState } from "./state.ts";
import { summary } from "./summary.ts";

const POLL_MILLISECONDS = { confirming: 500, open: 2000, over: 5000 };

const token = location.hash.slice(1).replace(/[^\da-f.-].*|\.$/, "");
const headers = { authorization: `Bearer ${token}` };
const [showSummary, showAction, showProgress] = [
  region(byId("summary")),
  region(byId("action")),
  region(byId("progress")),
];
const payWithTestCoins = () => callServer("pay/api/test-payment", { headers, body: {} });

let state: PayState | undefined;

/** By the clock too, so that the QR code goes at the deadline even with no connection. */
const isOpenNow = ({ stage, deadline }: PayState) =>
  stage === "due" && (deadline === null || secondsUntil(deadline) > 0);

function draw(): void {
  if (!state) return;
  const shown = state;
  const { now: _, ...facts } = shown;
  const isOpen = isOpenNow(shown);
  document.title = `${isOpen ? "Pay" : "Payment of"} ${showAmount(isOpen ? shown.due : shown.price, shown.asset)}`;
  showSummary([isOpen, shown.due, shown.deadline], () => summary(shown, isOpen));
  showAction([isOpen, shown.stage, shown.due], () =>
    isOpen ? waysToPay(shown, payWithTestCoins) : outcome(shown.stage),
  );
  showProgress([isOpen, facts], () => progress(shown, isOpen));
}

/** A payer comes back from the wallet to a hidden page, which must catch up at once. */
function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => {
    const waking = new AbortController();
    const wake = () => {
      if (document.hidden) return;
      waking.abort();
      resolve();
    };
    setTimeout(wake, milliseconds);
    document.addEventListener("visibilitychange", wake, { signal: waking.signal });
  });
}

async function follow(): Promise<void> {
  for (;;) {
    try {
      state = await callServer<PayState>("pay/api/state", { headers });
      setServerTime(state.now);
      byId("offline").hidden = true;
      draw();
    } catch (error) {
      const isRefused = error instanceof HoldfastError && error.code === "UNAUTHENTICATED";
      byId("offline").hidden = isRefused;
      if (isRefused) break;
    }
    const isConfirming = state?.payments.some(({ confirmed }) => !confirmed) && byId("offline").hidden;
    await pause(POLL_MILLISECONDS[isConfirming ? "confirming" : !state || state.stage === "due" ? "open" : "over"]);
  }
  state = undefined;
  for (const show of [showSummary, showProgress]) show(null, () => []);
  showAction(null, invalidLink);
}

// Another deal's link differs only in its fragment, which loads nothing by itself.
addEventListener("hashchange", () => location.reload());
setInterval(draw, 1000);
void follow();
