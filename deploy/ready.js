// A container's health check: `node deploy/ready.js HTTP_PORT` asks /readyz at the port that this variable names.
const variable = process.argv[2];
const usesTls = variable === "HTTP_PORT" && process.env.HTTP_TLS_CERT_PATH;
const { get } = await import(usesTls ? "node:https" : "node:http");

function finish(isReady, text) {
  console.log(text);
  process.exit(isReady ? 0 : 1);
}

if (!process.env[variable]) finish(false, `${variable} is not set`);
const target = { host: "127.0.0.1", port: process.env[variable], path: "/readyz" };
// The certificate is for the public name, and nothing private is sent.
get({ ...target, rejectUnauthorized: false, signal: AbortSignal.timeout(5000) }, async (response) =>
  finish(response.statusCode === 200, (await response.toArray()).join("")),
).on("error", (error) => finish(false, error.message));
