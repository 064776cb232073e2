import { eventually } from "./scratch.ts";

/** A server on loopback. `answer` gives a `Response`, or else what to send as JSON. */
export function webService(t, answer, tls = undefined) {
  const requests = [];
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    tls,
    async fetch(request) {
      const { pathname: path, searchParams } = new URL(request.url);
      const asked = {
        path,
        query: Object.fromEntries(searchParams),
        headers: request.headers,
        body: await request.text(),
      };
      requests.push(asked);
      const reply = await answer(asked);
      return reply instanceof Response ? reply : Response.json(reply);
    },
  });
  t.teardown(() => server.stop(true));
  return { url: server.url.origin, requests };
}

/** A test site's clock stands still while real requests are under way. */
export const meanwhile = (site, what, look) =>
  eventually(what, async () => {
    await site.advance(0);
    return look();
  });
