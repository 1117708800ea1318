import { el } from "./dom.ts";

/** A phone's own clock may be far off. */
let serverAheadMilliseconds = 0;

export function setServerTime(now: string): void {
  serverAheadMilliseconds = Date.parse(now) - Date.now();
}

export function secondsUntil(deadline: string): number {
  return Math.max(0, Math.ceil((Date.parse(deadline) - Date.now() - serverAheadMilliseconds) / 1000));
}

function showTimeLeft(clock: HTMLTimeElement): void {
  const seconds = secondsUntil(clock.dateTime);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const twoDigits = (value: number) => String(value).padStart(2, "0");
  clock.textContent =
    hours > 72
      ? `${Math.floor(hours / 24)} days ${hours % 24} h`
      : `${hours > 0 ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(seconds % 60)}`;
}

export function countdown(deadline: string, caption: string): HTMLElement {
  const clock = el("time", { datetime: deadline, role: "timer", "aria-live": "off" });
  showTimeLeft(clock);
  return el("p", { class: "countdown" }, clock, el("span", { class: "hint" }, caption));
}

setInterval(() => document.querySelectorAll("time").forEach(showTimeLeft), 250);
