import { type ErrorCode, HoldfastError } from "../../common/errors.ts";
import { type Child, el } from "../shared/dom.ts";
import { prose } from "./text.ts";

/** Sends one of the player's requests and shows the state that follows. */
export type Act = (action: "stake" | "requeue" | "withdraw" | "cancel", body: object) => Promise<void>;

/** Where the server's own words are meant for a programmer. */
const wording: Partial<Record<ErrorCode, string>> = {
  UNAVAILABLE: "No answer came. Check your connection and try again; it will not count twice.",
  ALREADY_QUEUED: "You already have a stake in play.",
  REQUEUE_REQUIRED: "You have a pending stake. Requeue it first.",
  INSUFFICIENT_FUNDS: "Your balance does not cover that amount.",
  ACCOUNT_FROZEN: "Your account is on hold. Please contact support.",
  IDEMPOTENCY_CONFLICT: "Your earlier request went through, so this one was not made.",
  INVALID_STATE: "That is no longer possible.",
};

function explain(error: unknown): string {
  if (!(error instanceof HoldfastError)) return "Something went wrong. Try again.";
  return wording[error.code] ?? error.message.replace(/^phone: (?=is|must)/, "That number ");
}

export function refuse(message: string): never {
  throw new HoldfastError("INVALID_INPUT", message);
}

const DOUBLE_TAP_MILLISECONDS = 600;
let lastSubmit: { form: EventTarget | null; at: number } = { form: null, at: 0 };

/** A form that sends one request at a time, and says above its button what went wrong. */
export function actionForm(fields: Child[], button: HTMLButtonElement, submit: () => Promise<void>): HTMLFormElement {
  const error = el("p", { class: "error", role: "alert" });
  const fieldset = el("fieldset", {}, ...fields, error, button);

  async function onsubmit(event: Event): Promise<void> {
    event.preventDefault();
    // The second of two taps may land on the button that has replaced the first one, such as Cancel.
    const isStray = lastSubmit.form !== event.target && Math.abs(Date.now() - lastSubmit.at) < DOUBLE_TAP_MILLISECONDS;
    if (fieldset.disabled || isStray) return;
    lastSubmit = { form: event.target, at: Date.now() };
    error.textContent = "";
    fieldset.disabled = true;
    try {
      await submit();
    } catch (failure) {
      error.replaceChildren(...prose(explain(failure)));
    } finally {
      fieldset.disabled = false;
    }
  }

  return el("form", { novalidate: true, onsubmit, oninput: () => error.replaceChildren() }, fieldset);
}

export const mainButton = (label: string) => el("button", { class: "main" }, label);

export function amountField(label: string, value = "") {
  const input = el("input", { type: "text", inputmode: "numeric", autocomplete: "off", maxlength: "64", value });
  return { input, field: el("label", {}, el("span", { class: "hint" }, label), input) };
}

export const sumRow = (name: string, figure: string) => el("div", {}, el("dt", {}, name), el("dd", {}, figure));
