import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readProjectFile, root } from "../deploy/compose-file.ts";
import { anchorsOf, filesLike, relativeLinksOf } from "./pages.ts";

const pages = filesLike("*.md", "docs/**/*.md");
const shipped = ["README.md", ...JSON.parse(readProjectFile("package.json")).files];
const links = pages.flatMap((page) =>
  relativeLinksOf(page).map((link) => {
    const [path, anchor] = link.split("#");
    return { page, link, anchor, target: path ? join(dirname(page), path) : page };
  }),
);
const named = (some: typeof links) => some.map(({ page, link }) => `${page}: ${link}`);

test("every relative link leads to a file, and every anchor to a heading", () => {
  expect(links.length).toBeGreaterThan(200);
  const broken = links.filter(
    ({ target, anchor }) => !existsSync(root + target) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(named(broken)).toEqual([]);
});

test("every link also works in the installed package", () => {
  const isShipped = (path: string) => shipped.some((entry) => path === entry || path.startsWith(`${entry}/`));
  expect(named(links.filter(({ target }) => !isShipped(target)))).toEqual([]);
});

test("the index lists every page", () => {
  const listed = links.filter(({ page }) => page === "docs/README.md").map(({ target }) => target);
  expect(filesLike("docs/**/*.md").filter((page) => !listed.includes(page))).toEqual(["docs/README.md"]);
});

test("every page that the code or a deployment file names exists", () => {
  const files = filesLike(
    "{src,workflows,activities}/**/*.{ts,html}",
    "deploy/*.*",
    "docker-compose.yml",
    ".env.example",
  );
  const mentions = files.flatMap((file) =>
    (readProjectFile(file).match(/docs\/[\w/-]+\.md/g) ?? []).map((page) => ({ file, page })),
  );
  expect(mentions.length).toBeGreaterThan(5);
  expect(mentions.filter(({ page }) => !pages.includes(page))).toEqual([]);
});
