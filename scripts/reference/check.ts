/** `run` throws on a disagreement, and otherwise says how much it checked. */
export type Check = { name: string; run(): Promise<string> };
