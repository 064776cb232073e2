import { readFileSync } from "node:fs";
import t from "tap";
import { LocalSocket } from "../../src/host/local-socket.ts";
import { eventually } from "../support/scratch.ts";

t.test("an abstract socket has its exact name, tells who connected, and holds a sender back", async (t) => {
  const name = `plenum-test-${crypto.randomUUID()}`;
  let [server, received] = [undefined, 0];
  t.teardown(
    LocalSocket.listen(name, (socket) => {
      server = socket;
    }),
  );
  t.match(readFileSync("/proc/net/unix", "utf8"), `@${name}\n`);
  t.throws(() => LocalSocket.listen(name, () => {}), /in use/);
  t.equal(LocalSocket.connect(`${name}-absent`), undefined);
  const client = LocalSocket.connect(name);
  await eventually("it is accepted", () => server);
  t.same(server.peer, { pid: process.pid, uid: process.getuid(), gid: process.getgid() });

  const bytes = Buffer.alloc(8 << 20, 1);
  let sent = client.send(bytes);
  t.ok(sent < bytes.length);
  client.onReady = () => {
    sent += client.send(bytes.subarray(sent));
    if (sent === bytes.length) client.close();
  };
  server.onReady = () => {
    for (let count = server.peek().length; count > 0; count = server.peek().length) {
      server.take(count);
      received += count;
    }
  };
  server.callAgain();
  await eventually("the client has gone", () => server.isHungUp);
  t.equal(received, bytes.length);
  server.close();
});
