import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { stripTypeScriptTypes } from "node:module";
import { posix } from "node:path";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";

const sourceRoot = new URL("../../", import.meta.url);

const contentTypes: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
  ".js": "text/javascript; charset=utf-8",
  ".ts": "text/javascript; charset=utf-8",
};

/** Our own files and nothing else. With Trusted Types, the browser refuses to turn any string into markup. */
const contentSecurityPolicy = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

function readForBrowser(file: string): string {
  // The built package has each module compiled already, with imports that end in .js.
  if (import.meta.url.endsWith(".js")) return readFileSync(new URL(file.replace(/\.ts$/, ".js"), sourceRoot), "utf8");
  const text = readFileSync(new URL(file, sourceRoot), "utf8");
  return file.endsWith(".ts") ? stripTypes(text) : text;
}

/** Node would warn that this is experimental, in plain text amid the JSON log. */
function stripTypes(source: string): string {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return stripTypeScriptTypes(source);
  } finally {
    process.emitWarning = emitWarning;
  }
}

function sender(file: string, body: string) {
  const etag = `"${createHash("sha256").update(body).digest("base64url")}"`;
  const headers = {
    etag,
    "cache-control": "no-cache",
    "content-type": contentTypes[posix.extname(file)],
    "content-security-policy": contentSecurityPolicy,
  };
  return async (request: FastifyRequest, reply: FastifyReply) =>
    request.headers["if-none-match"]?.includes(etag)
      ? reply.headers(headers).code(304).send()
      : reply.headers(headers).send(body);
}

/**
 * Serves `src/web/<folder>/index.html` at `path`. Under `<path>/assets/` it serves the files of `src` which that page
 * names and the modules which those import, each with a route of its own, so no other file can be asked for.
 */
export function servePage(app: FastifyInstance, { path, folder }: { path: string; folder: string }): void {
  const options = { schema: { hide: true } };
  const page = `web/${folder}/index.html`;
  const html = readForBrowser(page);
  app.get(path, options, sender(page, html));
  // The page's addresses are relative, so that it works behind a proxy that adds a prefix.
  app.get(`${path}/`, options, async (_, reply) => reply.redirect(`..${path}`));

  const files = new Set(html.match(/(?<=\/assets\/)[^"]+/g));
  for (const file of files) {
    const body = readForBrowser(file);
    app.get(`${path}/assets/${file}`, options, sender(file, body));
    for (const imported of body.match(/(?<=\bfrom ")\.[^"]+/g) ?? []) files.add(posix.join(file, "..", imported));
  }
}
