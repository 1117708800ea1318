import { byId } from "../shared/dom.ts";
import { hasCode, operator, signIn, signOut } from "./api.ts";
import { learnNetwork, titleOf } from "./network.ts";
import { messageOf } from "./parts/words.ts";
import { focusPage, forgetPage, navigate, refresh, search } from "./router.ts";

const REFRESH_MILLISECONDS = 10_000;

const input = (id: string) => byId(id) as HTMLInputElement;

function onSubmit(id: string, handle: () => unknown): void {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    handle();
  });
}

function enter(refusal = ""): void {
  const name = operator()?.name;
  byId("door").hidden = Boolean(name);
  byId("console").hidden = !name;
  byId("operator").textContent = name ?? "";
  byId("role").textContent = operator()?.operator?.role ?? "shared token";
  byId("refusal").textContent = refusal;
  input("token").value = "";
  if (name) {
    void navigate();
    return;
  }
  forgetPage();
  input("query").value = "";
  document.title = titleOf("Sign in");
  input(input("name").value ? "token" : "name").focus();
}

onSubmit("sign-in", async () => {
  const [name, token] = [input("name").value.trim().replace(/\s+/g, "."), input("token").value.trim()];
  const wrongToken = "That is not the admin token.";
  await learnNetwork();
  if (!/^[!-~]+$/.test(token)) {
    enter(wrongToken);
  } else {
    enter(
      await signIn(name, token).then(
        () => "",
        (error) => (hasCode(error, "UNAUTHENTICATED") ? wrongToken : messageOf(error)),
      ),
    );
  }
});

onSubmit("search", () => {
  input("query").blur();
  return search(input("query").value);
});

byId("skip").addEventListener("click", focusPage);
byId("sign-out").addEventListener("click", () => signOut());
addEventListener("signedout", (event) => enter((event as CustomEvent<string>).detail));
addEventListener("hashchange", navigate);
addEventListener("acted", async (event) => {
  byId("done").textContent = (event as CustomEvent<string>).detail;
  // The dialog leaves the page only after it has closed.
  document.querySelector("dialog")?.remove();
  await refresh();
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target instanceof HTMLInputElement || document.querySelector("dialog")) return;
  event.preventDefault();
  input("query").focus();
  input("query").select();
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());

/** Each refresh waits for the last, and none disturbs a dialog, a form in use or text that is being copied. */
async function keepFresh(): Promise<void> {
  const isInUse = document.querySelector("dialog, #page form:focus-within");
  if (!document.hidden) await learnNetwork();
  if (!document.hidden && !isInUse && getSelection()?.isCollapsed !== false) await refresh();
  setTimeout(keepFresh, REFRESH_MILLISECONDS);
}

await learnNetwork();
enter();
setTimeout(keepFresh, REFRESH_MILLISECONDS);
