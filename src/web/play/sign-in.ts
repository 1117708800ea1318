import { type Child, el } from "../shared/dom.ts";
import { callServer } from "../shared/http.ts";
import { actionForm, mainButton } from "./forms.ts";
import { heading, hint, paragraph } from "./text.ts";

export const SIGN_IN_URL = "play/api/sign-in";

/** `problem` is what was wrong with the link, if there was one. */
export function signIn(anyPhone: boolean, problem: string | undefined): Child[] {
  if (!anyPhone) {
    return [
      heading(problem?.replace(/\.$/, "") ?? "You need a link to play"),
      paragraph(`Go to the game and ask for ${problem ? "a new" : "your"} link. It opens this page for you alone.`),
      problem && hint("Your balances and any stake in play are not affected."),
    ];
  }
  const input = el("input", { type: "tel", autocomplete: "tel", placeholder: "0772 123456" });
  const field = el("label", {}, el("span", { class: "hint" }, "Phone number"), input);
  const form = actionForm([field], mainButton("Continue"), async () => {
    location.hash = (await callServer<{ token: string }>(SIGN_IN_URL, { body: { phone: input.value } })).token;
  });
  return [
    heading("Who is playing?"),
    problem && paragraph(problem),
    form,
    hint("This is a test setup: any Ugandan mobile number works, and no real money moves."),
  ];
}
