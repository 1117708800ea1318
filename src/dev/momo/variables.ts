import { mtnVariables } from "../mtn/account.ts";

/** The settings that point Holdfast at the simulators. */
export function momoVariables(sandboxUrl: string): Record<string, string> {
  return mtnVariables(sandboxUrl);
}
