import t from "tap";
import { ZmqContext } from "../../src/host/zmq/context.ts";
import { launch } from "../support/processes.ts";

t.test("signals that arrive in the middle of a message neither cut it nor lose it", async (t) => {
  const zmq = new ZmqContext();
  t.teardown(() => zmq.close());
  const [pull, push] = [zmq.socket("pull"), zmq.socket("push", { sendQueue: 0 })];
  push.connect(pull.bind("tcp://127.0.0.1:*"));
  await new Promise((resolve) => {
    process.on("SIGWINCH", resolve);
    launch(t, "sh", ["-c", `while kill -WINCH ${process.pid}; do :; done`]);
  });
  const frames = Array.from({ length: 33 }, (_, n) => `\xff${n}`);
  for (let n = 0; n < 30_000; n++) push.send(frames);
  push.send(["end"]);
  let whole = 0;
  await new Promise((resolve) =>
    pull.receive((got) => {
      if (got[0] === "end") resolve();
      if (got.length === frames.length) whole++;
    }),
  );
  t.equal(whole, 30_000);
});
