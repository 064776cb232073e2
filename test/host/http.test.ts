import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { connect, createServer as createTcpServer } from "node:net";
import { pipeline } from "node:stream";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import t from "tap";
import { serveHttp } from "../../src/host/serve.ts";
import { askWeb } from "../../src/host/web-client.ts";
import { certificates } from "../support/certificates.ts";
import { needs } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { eventually, freePort } from "../support/scratch.ts";

async function serving(t, answer, options = {}) {
  const server = await serveHttp({ host: "127.0.0.1", port: 0, largestBody: 1000, answer, ...options });
  t.teardown(() => server.close());
  return { ...server, url: `http${options.tls ? "s" : ""}://127.0.0.1:${server.port}` };
}

function pemsOf(t) {
  const folder = certificates(t);
  return (name) => readFileSync(`${folder}/${name}`, "utf8");
}

t.test("a request's method, headers, body and client arrive, and the reply's come back", async (t) => {
  const { url } = await serving(t, async (request, client) => {
    const seen = [
      request.method,
      new URL(request.url).search,
      request.headers.get("X-Key"),
      await request.text(),
      client,
    ];
    return Response.json(seen, { status: 201, headers: { "X-Reply": "yes" } });
  });
  const reply = await askWeb(`${url}/?a=b`, { method: "PUT", headers: { "x-key": "k" }, body: "é😀" });
  t.same([reply.status, reply.headers.get("x-REPLY"), reply.headers.get("none")], [201, "yes", null]);
  t.same(JSON.parse(reply.text), ["PUT", "?a=b", "k", "é😀", "127.0.0.1"]);
  t.equal((await askWeb(url, { method: "POST", body: "x".repeat(1001) })).status, 413);
});

t.test("a request of HTTP/1.0 needs no host, and an address that is not ASCII is served or explained", async (t) => {
  const { port } = await serving(t, () => new Response("served"));
  const replyTo = (head) => {
    const socket = connect(port, "127.0.0.1");
    socket.write(head);
    return text(socket);
  };
  t.match(await replyTo("GET / HTTP/1.0\r\n\r\n"), /^HTTP\S+ 200.*served$/s);
  t.match(await replyTo("GET /é HTTP/1.0\r\nHost: a\r\n\r\n"), /served|must be percent-encoded/);
});

t.test("the client expands a reply, within its limit, and follows no redirect", async (t) => {
  const { url } = await serving(t, (request) =>
    request.url.endsWith("/moved")
      ? new Response(null, { status: 307, headers: { Location: "/" } })
      : new Response(gzipSync("x".repeat(1e6)), { headers: { "Content-Encoding": "gzip" } }),
  );
  t.equal((await askWeb(url)).text.length, 1e6);
  await t.rejects(askWeb(url, { largest: 1e5 }), /its reply is too long/);
  t.equal((await askWeb(`${url}/moved`)).status, 307);
  await t.rejects(askWeb(`http://127.0.0.1:${await freePort()}/?key=secret`), /^[\d.:]+ cannot connect$/);
});

t.test("an abort ends a reply that has stalled, and the server's stream with it", async (t) => {
  const [abort, cancelled] = [new AbortController(), Promise.withResolvers()];
  const start = (stream) => {
    stream.enqueue(Buffer.from("part"));
    setTimeout(() => abort.abort(new Error("too slow")), 200);
  };
  const { url } = await serving(t, () => new Response(new ReadableStream({ start, cancel: cancelled.resolve })));
  await t.rejects(askWeb(url, { signal: abort.signal }), /too slow/);
  await cancelled.promise;
});

t.test("a busy port is an error at once, and a close frees the port and lets a request finish", async (t) => {
  const [asked, answer] = [Promise.withResolvers(), Promise.withResolvers()];
  const { url, port, close } = await serving(t, () => asked.resolve() ?? answer.promise);
  await t.rejects(serving(t, undefined, { port }), /in use/);
  const reply = askWeb(url);
  await asked.promise;
  close();
  await serving(t, () => new Response("new"), { port });
  answer.resolve(new Response("old"));
  t.equal((await reply).text, "old");
});

t.test("a connection from before a close is served no more", async (t) => {
  let answers = 0;
  const { url, port, close } = await serving(t, () => new Response(String(++answers)));
  const socket = connect(port, "127.0.0.1").on("error", () => undefined);
  await once(socket.resume(), "connect");
  await askWeb(url);
  close();
  socket.write("GET / HTTP/1.1\r\nHost: plenum\r\n\r\n");
  await eventually("it is ended", () => socket.destroyed);
  t.equal(answers, 1);
});

t.test(
  "TLS trusts only the named signer, for the right name, or else a pinned certificate",
  needs("openssl"),
  async (t) => {
    const pem = pemsOf(t);
    const serverAs = (name) =>
      serving(t, () => new Response("hello"), { tls: { cert: pem(`${name}.crt`), key: pem(`${name}.key`) } });
    const [right, misnamed, own] = [await serverAs("server"), await serverAs("client"), await serverAs("other")];
    const outcome = ({ url }, tls) =>
      askWeb(url, { tls }).then(
        ({ text }) => text,
        () => "refused",
      );
    t.equal(await outcome(right, { ca: pem("ca.crt") }), "hello");
    await t.rejects(askWeb(right.url), /name that certificate under "ca"/);
    t.equal(await outcome(right, { ca: pem("other.crt") }), "refused");
    t.equal(await outcome(misnamed, { ca: pem("ca.crt") }), "refused");
    t.equal(await outcome(own, { ca: pem("other.crt"), isPinned: true }), "hello");
    t.equal(
      await outcome(own, { ca: pem("other.crt") }),
      "refused",
      "a pinned connection is not used again without the pin",
    );
    t.equal(await outcome(right, { ca: pem("other.crt"), isPinned: true }), "refused");
  },
);

t.test("the client shows its own certificate", needs("openssl"), async (t) => {
  const pem = pemsOf(t);
  const options = {
    cert: pem("server.crt"),
    key: pem("server.key"),
    ca: pem("ca.crt"),
    requestCert: true,
    rejectUnauthorized: true,
  };
  const server = createServer(options, (_, response) => response.setHeader("Connection", "close").end("hello")).listen(
    0,
    "127.0.0.1",
  );
  t.teardown(() => server.close());
  await once(server, "listening");
  const ask = (tls) => askWeb(`https://127.0.0.1:${server.address().port}`, { tls: { ca: pem("ca.crt"), ...tls } });
  t.equal((await ask({ cert: pem("client.crt"), key: pem("client.key") })).text, "hello");
  await t.rejects(ask({}), /^(?!.*("ca"|SSL routines))/);
});

t.test("an extra cipher suite is offered after the usual ones", needs("openssl"), async (t) => {
  const folder = certificates(t);
  const ca = readFileSync(`${folder}/ca.crt`, "utf8");
  const old = "ECDHE-ECDSA-AES128-SHA256";
  async function suiteWith(serverKeys, extraCiphers) {
    const port = await freePort();
    const args = `s_server -accept 127.0.0.1:${port} -www -cert server.crt -key server.key ${serverKeys}`;
    await launch(t, "openssl", args.split(" "), { cwd: folder }).says(/ACCEPT/);
    return /Cipher is (\S+)/.exec((await askWeb(`https://127.0.0.1:${port}`, { tls: { ca, extraCiphers } })).text)[1];
  }
  t.equal(await suiteWith(`-tls1_2 -cipher ${old}`, [old, "AES128-SHA256"]), old);
  t.match(await suiteWith("-tls1_2", [old]), /GCM/);
  t.match(await suiteWith("-tls1_3", [old]), /^TLS_/);
  await t.rejects(
    suiteWith("-tls1_2 -cipher ECDHE-ECDSA-CAMELLIA128-SHA256", [old]),
    /^[\d.:]+ the TLS handshake failed( \([\w/ ]+\))?$/,
  );
});

t.test(
  "HTTPS_PROXY and NO_PROXY are followed, and the server's certificate is still checked",
  needs("openssl"),
  async (t) => {
    const pem = pemsOf(t);
    const { url, port } = await serving(t, () => new Response("hello"), {
      tls: { cert: pem("server.crt"), key: pem("server.key") },
    });
    const asked = [];
    const proxy = createTcpServer((near) =>
      near.unref().once("data", (head) => {
        asked.push(String(head).split("\r\n")[0]);
        const far = connect(port, "127.0.0.1", () => near.write("HTTP/1.1 200 OK\r\n\r\n")).unref();
        pipeline(near, far, near, () => undefined);
      }),
    ).listen(0, "127.0.0.1");
    await once(proxy.unref(), "listening");
    const setProxy = (https_proxy, no_proxy) =>
      Object.assign(process.env, { https_proxy, no_proxy, HTTPS_PROXY: https_proxy, NO_PROXY: no_proxy });
    t.teardown(() => setProxy("", ""));
    setProxy(`http://127.0.0.1:${proxy.address().port}`, "");
    await t.rejects(askWeb(url, { tls: { ca: pem("other.crt") } }), /name that certificate/);
    t.equal((await askWeb(url, { tls: { ca: pem("ca.crt") } })).text, "hello");
    setProxy(process.env.https_proxy, "127.0.0.1");
    t.equal((await askWeb(url, { tls: { ca: pem("ca.crt") } })).text, "hello");
    t.same(asked, Array(2).fill(`CONNECT 127.0.0.1:${port} HTTP/1.1`));
  },
);
