import type { Numbers } from "../../../oversight/reports/views.ts";
import { el } from "../../shared/dom.ts";
import { get } from "../api.ts";
import { linkTo } from "../parts/parts.ts";

/** The route's own limit. A page has at most 50 players. */
const MAX_NUMBERS = 100;

/** `showNumbers` puts the masked number beside it. */
export const player = (playerId: string) =>
  el("span", {}, linkTo("player", playerId), " ", el("span", { class: "number", "data-player": playerId }));

/** One request for all the players on a page, which is still of use without their numbers. */
export async function showNumbers(content: HTMLElement): Promise<void> {
  const places = [...content.querySelectorAll<HTMLElement>("[data-player]")];
  if (places.length === 0) return;
  const players = [...new Set(places.map(({ dataset }) => dataset.player))].slice(0, MAX_NUMBERS).join();
  const { items } = await get<Numbers>("console/numbers", { players }).catch((): Numbers => ({ items: [] }));
  for (const place of places) {
    place.textContent = items.find(({ playerId }) => playerId === place.dataset.player)?.phone ?? "";
  }
}
