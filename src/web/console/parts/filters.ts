import { type Child, el } from "../../shared/dom.ts";
import { type Query, withQuery } from "../api.ts";
import type { Visit } from "./lists.ts";
import { dayAfter, inWords, statusInWords } from "./words.ts";

type Options = {
  /** The name of the list with no filter. */
  unfiltered?: string;
  /** By the name of a filter, all its values. */
  menus?: Record<string, readonly string[]>;
  isDated?: boolean;
};

function menu(name: string, values: readonly string[], chosen = ""): HTMLElement {
  const option = (value: string, text: string) =>
    el("option", { value, selected: value.toLowerCase() === chosen.toLowerCase() }, text);
  const options = values.map((value) => option(value, statusInWords(value)));
  return el("label", {}, inWords(name), el("select", { name }, option("", "Any"), ...options));
}

const day = (name: string, label: string, value = "") =>
  el("label", {}, label, el("input", { type: "date", name, value, min: "1970-01-01", max: "9998-12-31" }));

function filterForm(path: string, query: Query, { menus = {}, isDated }: Options): Child {
  const form = el(
    "form",
    { class: "row period", "aria-label": "More filters" },
    ...Object.entries(menus).map(([name, values]) => menu(name, values, query[name])),
    isDated && day("from", "First day (UTC)", query.from),
    isDated && day("through", "Last day", query.through),
    el("button", {}, "Show"),
  );
  const [first, last] = form.querySelectorAll("input");
  form.addEventListener("input", () => last?.setAttribute("min", first?.value || "1970-01-01"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const fields = [...form.querySelectorAll<HTMLInputElement | HTMLSelectElement>("[name]")];
    location.hash = withQuery(path, {
      ...query,
      ...Object.fromEntries(fields.map(({ name, value }) => [name, value])),
    });
  });
  return form.length > 1 && form;
}

/** The filter that the address holds, links to the usual ones, and a form for the rest. */
export function filters({ path, query }: Visit, choices: Record<string, Query>, options: Options = {}) {
  const { cursor: _, ...shown } = query;
  const { from, through, ...undated } = shown;
  const links = Object.entries({ [options.unfiltered ?? "All"]: {}, ...choices }).map(([name, choice]) => {
    const isCurrent = withQuery(path, choice) === withQuery(path, undated);
    return el("a", { href: withQuery(path, { ...choice, from, through }), "aria-current": isCurrent && "true" }, name);
  });
  const isUsual = links.some((each) => each.hasAttribute("aria-current"));
  const others = Object.entries(undated).filter(([name]) => !options.menus?.[name]);
  const words = others.map(([name, value]) => (value === "true" ? inWords(name) : `${inWords(name)}: ${value}`));
  const other = !isUsual && words.length > 0 && el("span", { "aria-current": "true" }, words.join(", "));
  const chips = el("nav", { class: "filters", "aria-label": "Filters" }, ...links, other);
  return {
    // The routes' period ends before `to`, and a person means the last day too.
    filter: { ...undated, from, ...(through && { to: dayAfter(through) }) },
    chips: el("div", { class: "filtering" }, chips, filterForm(path, shown, options)),
  };
}

export const byStatus = (statuses: readonly string[]) =>
  Object.fromEntries(statuses.map((status) => [statusInWords(status), { status }]));
