import type { Preview } from "../../../oversight/reports/views.ts";
import { type Child, el } from "../../shared/dom.ts";
import { hasCode, mayPost, post, postOnce } from "../api.ts";
import { networkBadge } from "../network.ts";
import type { Values } from "./fields.ts";
import { button, code, entryList, row } from "./parts.ts";
import { messageOf, shortened } from "./words.ts";

export type Action<Reply = unknown> = {
  /** On the button that opens the dialog, and as its title. */
  label: string;
  style?: "primary" | "danger";
  about: string;
  path: string;
  fields?: () => Child[];
  /** Throws for input that cannot be read. */
  body?: (values: Values) => object | Promise<object>;
  /** One that does is previewed by the server first, and then confirmed. */
  movesMoney: boolean;
  done: string | ((reply: Reply) => string);
};

function showPreview({ effects, entries }: Preview): Child[] {
  const sentences = effects.length > 0 ? effects : ["Nothing: this has been done already."];
  return [
    el("h3", { tabindex: "-1" }, "What will happen"),
    el("ul", { class: "effects" }, ...sentences.map((sentence) => el("li", {}, sentence))),
    entries.length > 0 && el("h3", {}, "Ledger entries"),
    entries.length > 0 && entryList(entries, (account) => code(shortened(account))),
  ];
}

function explain(error: unknown, wasSent: boolean): string {
  if (wasSent && hasCode(error, "UNAVAILABLE")) {
    return `${messageOf(error)} It may have gone through. Trying again is safe: nothing will move twice.`;
  }
  const wasDone = hasCode(error, "IDEMPOTENCY_CONFLICT");
  return wasDone
    ? "Your earlier attempt did reach the server. Close this and check before you repeat it."
    : messageOf(error);
}

function open<Reply>(action: Action<Reply>): void {
  const inputs = el("div", { class: "fields" }, ...(action.fields?.() ?? []));
  const preview = el("div", { class: "preview" });
  const problem = el("p", { class: "notice bad", role: "alert" });
  const submit = el("button", { type: "submit" });
  const back = button("Back", () => isBusy || showStep(null));
  const buttons = row(
    submit,
    back,
    button("Close", () => isBusy || dialog.close()),
  );
  const title = el("h2", { id: "dialog-title" }, action.label);
  const form = el(
    "form",
    {},
    row(title, networkBadge()),
    el("p", { class: "muted" }, action.about),
    inputs,
    preview,
    problem,
    buttons,
  );
  const dialog = el("dialog", { "aria-labelledby": title.id }, form);
  /** The body whose preview is on show. It alone can be confirmed. */
  let previewed: object | null = null;
  let isBusy = false;

  function showStep(body: object | null, content: Child[] = []): void {
    previewed = body;
    inputs.hidden = body !== null;
    back.hidden = body === null || !action.fields;
    problem.textContent = "";
    preview.replaceChildren(el("div", { class: "consequences" }, ...content));
    submit.textContent = !action.movesMoney ? action.label : body ? "Confirm" : "Preview";
    submit.className = action.movesMoney && !body ? "primary" : (action.style ?? "primary");
    // Never on Confirm, where a second Enter would move the money unread.
    (body ? preview.querySelector("h3") : inputs.querySelector("input"))?.focus();
  }

  async function proceed(): Promise<void> {
    const data = new FormData(form);
    const values = (name: string) => String(data.get(name) ?? "").trim();
    const body = previewed ?? {
      ...(values("reason") && { reason: values("reason") }),
      ...(await action.body?.(values)),
    };
    if (action.movesMoney && !previewed)
      return showStep(body, showPreview(await post(`console/preview/${action.path}`, body)));
    const reply = await postOnce<Reply>(action.path, body);
    dialog.close();
    dispatchEvent(
      new CustomEvent("acted", { detail: typeof action.done === "string" ? action.done : action.done(reply) }),
    );
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (isBusy) return;
    const isSent = !action.movesMoney || previewed !== null;
    isBusy = true;
    form.ariaBusy = "true";
    await proceed().catch((error) => {
      if (isSent && hasCode(error, "UNAVAILABLE")) submit.textContent = "Try again";
      else if (previewed) showStep(null);
      problem.textContent = explain(error, isSent);
    });
    isBusy = false;
    form.ariaBusy = null;
  });
  // The second half of a double click on Preview must not land on Confirm.
  submit.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
  dialog.addEventListener("cancel", (event) => isBusy && event.preventDefault());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  showStep(null);
  dialog.showModal();
  if (action.movesMoney && !action.fields) form.requestSubmit();
}

/** Null where the operator's role does not allow the action. */
export function actionButton<Reply>(action: Action<Reply>): HTMLElement | null {
  if (!mayPost(action.path)) return null;
  return button(action.label, () => document.querySelector("dialog") ?? open(action), action.style);
}
