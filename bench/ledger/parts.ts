import type { Part } from "../support/part.ts";

export const ledgerParts: Part[] = [];
