import type { Takings } from "../../../oversight/reports/views.ts";
import { showAmount } from "../../shared/amounts.ts";
import { el } from "../../shared/dom.ts";
import { card, empty, facts } from "./parts.ts";

const HEIGHT = 100n;

type Day = Takings["TON"][number];

function svg(tag: string, attributes: Record<string, string | number | bigint>, ...children: (Node | string)[]) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

function larger(a: bigint, b: bigint): bigint {
  if (a > b) return a;
  return b;
}

const shortDate = ({ day }: Day) =>
  new Date(day).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

/** Two bars a day, on one scale. The treasury's page has the same figures as a table. */
export function chart(title: string, days: Day[], asset: string): HTMLElement {
  const show = (amount: string | bigint) => showAmount(amount, asset);
  const total = (part: "volume" | "revenue") => show(days.reduce((sum, day) => sum + BigInt(day[part]), 0n));
  const top = days.flatMap(({ volume, revenue }) => [BigInt(volume), BigInt(revenue)]).reduce(larger, 0n);
  if (top === 0n) return card(title, empty(`Nothing was settled in the last ${days.length} days.`));

  function bar(x: number, amount: string, style: string) {
    const height = BigInt(amount) > 0n ? (BigInt(amount) * (HEIGHT - 1n)) / top + 1n : 0n;
    return svg("rect", { x, y: HEIGHT - height, width: 4, height, class: style });
  }
  const bars = days.map((day, index) => {
    const tip = svg("title", {}, `${shortDate(day)}: volume ${show(day.volume)}, revenue ${show(day.revenue)}`);
    return svg("g", {}, tip, bar(10 * index + 1, day.volume, "volume"), bar(10 * index + 5, day.revenue, "revenue"));
  });
  const frame = { viewBox: `0 0 ${10 * days.length} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" };
  const ends = [days[0], days.at(-1)].map((day) => day && el("small", {}, shortDate(day)));
  return card(
    title,
    el(
      "div",
      { class: "chart" },
      el("small", {}, show(top)),
      svg("svg", { ...frame, "aria-label": "Volume and revenue by day" }, ...bars),
      el("div", { class: "ends" }, ...ends),
      facts({ [`Volume, ${days.length} days`]: total("volume"), Revenue: total("revenue") }),
    ),
  );
}
