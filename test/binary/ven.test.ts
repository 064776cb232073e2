import t from "tap";
import { HOST, installation } from "../support/binary.ts";
import { certificates } from "../support/certificates.ts";
import { needs } from "../support/needs.ts";
import { launch } from "../support/processes.ts";
import { eventually, freePort } from "../support/scratch.ts";
import { mockVtn } from "../support/vtn.ts";

t.test("a cancellation's random delay outlasts a kill, with the VTN out of reach", async (t) => {
  const vtn = mockVtn(t);
  // A delay of up to a year cannot be expected to end within the test.
  const event = { id: "e", start: "2020-01-01T00:00:00Z", length: "PT0S", within: "P365D", status: "active" };
  vtn.distribute(event);
  const plenum = installation(t, {
    agents: { ven: { use: "openadr", vtn_url: vtn.url, ven_name: "shop", poll_interval: "100ms" } },
  });
  const known = async () => (await plenum.json("rpc", "ven", "status")).events[0];
  const answered = (answer) => eventually(answer, () => vtn.answers().includes(answer));
  const gateway = await plenum.run();
  await answered("200 e 0 optIn");
  vtn.distribute({ ...event, mod: 1, status: "cancelled" });
  await answered("200 e 1 optIn");
  const before = await known();
  t.match(before, { status: "active", cancelled: true, end: /^20/ });
  await gateway.stop("SIGKILL");
  vtn.replies.oadrQueryRegistration = () => "down";
  await plenum.run();
  t.same(await known(), before);
});

t.test("it offers 2.0b's cipher suites, or says that it cannot", needs("openssl"), async (t) => {
  const [ecc, rsa] = [certificates(t), certificates(t, "rsa:2048")];
  async function vtnWith(folder, suite) {
    const port = await freePort();
    const args = `s_server -accept 127.0.0.1:${port} -tls1_2 -cipher ${suite} -cert server.crt -key server.key -CAfile ca.crt -Verify 1`;
    const server = launch(t, "openssl", args.split(" "), { cwd: folder, stdio: "pipe" });
    await server.says(/ACCEPT/);
    const [ca, cert, key] = ["ca.crt", "client.crt", "client.key"].map((name) => `${folder}/${name}`);
    return { server, keys: { use: "openadr", vtn_url: `https://127.0.0.1:${port}`, ven_name: "shop", ca, cert, key } };
  }
  const vtns = [await vtnWith(ecc, "ECDHE-ECDSA-AES128-SHA256"), await vtnWith(rsa, "AES128-SHA256")];
  const gateway = await installation(t, { agents: { ecc: vtns[0].keys, rsa: vtns[1].keys } }).run();
  t.ok(await vtns[0].server.says(/oadrQueryRegistration/));
  if (HOST === "node") t.ok(await vtns[1].server.says(/oadrQueryRegistration/));
  else t.ok(await gateway.says(/rsa: .*TLS handshake failed.*cannot offer 2.0b's RSA suite.*Node build/));
});
