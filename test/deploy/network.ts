import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http2 from "node:http2";
import { connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import tls from "node:tls";

export async function listen(server: Server) {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  async function close() {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    await closed;
  }
  return {
    port,
    address: `127.0.0.1:${port}`,
    close,
    reopen: () => once(server.listen(port, "127.0.0.1"), "listening"),
  };
}

export type Listener = Awaited<ReturnType<typeof listen>>;

function forward(socket: Socket, port: number) {
  const upstream = connect(port, "127.0.0.1");
  for (const end of [socket, upstream]) end.on("error", () => {});
  socket.on("close", () => upstream.destroy());
  socket.pipe(upstream).pipe(socket);
}

/** While it is closed, the server behind it looks stopped. */
export const tcpProxy = (port: number) => listen(createServer((socket) => forward(socket, port)));

/** An authority, and a server's and a client's certificate from it. The server's is for localhost alone. */
export function makeCertificates(folder: string, prefix = "") {
  function make(name: string, ...options: string[]) {
    const [certPath, keyPath] = ["crt", "key"].map((ending) => join(folder, `${prefix}${name}.${ending}`));
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${prefix}${name}`;
    execFileSync("openssl", [...request.split(" "), "-out", certPath, "-keyout", keyPath, ...options], {
      stdio: "pipe",
    });
    return { certPath, keyPath, cert: readFileSync(certPath), key: readFileSync(keyPath) };
  }
  const authority = make("authority");
  const signed = ["-CA", authority.certPath, "-CAkey", authority.keyPath, "-addext", "basicConstraints=CA:FALSE"];
  const server = make("server", ...signed, "-addext", "subjectAltName=DNS:localhost");
  return { authority, server, client: make("client", ...signed) };
}

const SSL_REQUEST = 80_877_103;

/** A Postgres that hangs up on whoever does not ask for TLS. */
export function postgresTlsProxy(port: number, options: tls.TlsOptions) {
  const secure = tls.createServer({ ...options, rejectUnauthorized: false }, (socket) =>
    // As Postgres does, it misses a client's certificate only after the handshake.
    options.requestCert && !socket.authorized ? socket.destroy() : forward(socket, port),
  );
  return listen(
    createServer((socket) =>
      socket.once("data", (greeting) => {
        if (greeting.readInt32BE(4) !== SSL_REQUEST) return void socket.destroy();
        socket.write("S");
        secure.emit("connection", socket);
      }),
    ),
  );
}

/** Ends TLS in front of Temporal, as Temporal Cloud does, and notes who called what with which key. */
export async function temporalTlsProxy(address: string, options: tls.TlsOptions) {
  const calls: { method: string; authorization?: string; client?: string }[] = [];
  const server = http2.createSecureServer(options).on("session", (session) => {
    const upstream = http2.connect(`http://${address}`).on("error", () => {});
    session.on("error", () => {}).on("close", () => upstream.destroy());
    session.on("stream", (stream, headers) => {
      const client = session.socket.getPeerCertificate().subject?.CN;
      calls.push({ method: headers[":path"].split("/").at(-1), authorization: headers.authorization, client });
      const call = upstream.request({ ...headers, ":scheme": "http" }).on("error", () => stream.destroy());
      let trailers = {};
      call.on("trailers", (received) => (trailers = received));
      call.on("response", (response) => {
        if (stream.destroyed) return;
        if (response["grpc-status"]) return stream.respond(response, { endStream: true });
        stream.respond(response, { waitForTrailers: true });
        call.pipe(stream.on("wantTrailers", () => stream.sendTrailers(trailers)));
      });
      stream.on("error", () => {}).on("close", () => call.close(http2.constants.NGHTTP2_CANCEL));
      stream.pipe(call);
    });
  });
  return { ...(await listen(server)), calls };
}
