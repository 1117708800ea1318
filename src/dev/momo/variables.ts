import { airtelVariables } from "../airtel/account.ts";
import { mtnVariables } from "../mtn/account.ts";

/** The settings that point Holdfast at both simulators. Numbers are routed as in production. */
export function momoVariables(sandboxUrl: string): Record<string, string> {
  return { ...mtnVariables(sandboxUrl), ...airtelVariables(sandboxUrl) };
}
