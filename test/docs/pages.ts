import { globSync } from "node:fs";
import { readProjectFile, root } from "../deploy/compose-file.ts";

const FENCED = /^( *)```(.*)\n([\s\S]*?)^\1```$/gm;

export type Block = { language: string; keepsRunning: boolean; code: string };

export const filesLike = (...patterns: string[]) => globSync(patterns, { cwd: root }).sort();

export function blocksOf(page: string): Block[] {
  return [...readProjectFile(page).matchAll(FENCED)].map(([, indent, info, code]) => ({
    language: info.split(" ")[0],
    keepsRunning: info.includes("keeps-running"),
    code: code.replaceAll(new RegExp(`^${indent}`, "gm"), ""),
  }));
}

const proseOf = (page: string) => readProjectFile(page).replace(FENCED, "");

export function relativeLinksOf(page: string): string[] {
  const targets = [...proseOf(page).matchAll(/\]\(([^)]+)\)/g)].map(([, target]) => target);
  return targets.filter((target) => !/^https?:/.test(target));
}

/** As GitHub makes them from the headings. */
export function anchorsOf(page: string): string[] {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .replace(/\]\(.*?\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
}
