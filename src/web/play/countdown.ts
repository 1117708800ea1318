import { el } from "../shared/dom.ts";

/** A phone's own clock may be far off. */
let serverAheadMilliseconds = 0;

export function setServerTime(now: string): void {
  serverAheadMilliseconds = Date.parse(now) - Date.now();
}

function showTimeLeft(clock: HTMLTimeElement): void {
  const seconds = Math.max(0, Math.ceil((Date.parse(clock.dateTime) - Date.now() - serverAheadMilliseconds) / 1000));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const twoDigits = (value: number) => String(value).padStart(2, "0");
  clock.textContent = `${hours > 0 ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(seconds % 60)}`;
}

export function countdown(deadline: string, caption: string): HTMLElement {
  const clock = el("time", { datetime: deadline, role: "timer", "aria-live": "off" });
  showTimeLeft(clock);
  return el("p", { class: "countdown" }, clock, el("span", { class: "hint" }, caption));
}

setInterval(() => document.querySelectorAll("time").forEach(showTimeLeft), 250);
