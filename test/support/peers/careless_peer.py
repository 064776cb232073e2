"""VIP peers that ask for too much, send too much or read nothing. It prints a count of each outcome, as JSON."""

import base64
import collections
import contextlib
import json
import os
import sys
import time

import zmq

options = json.loads(sys.argv[1])
context = zmq.Context()
outcomes = collections.Counter()
end = time.monotonic() + options.get("seconds", 0)


def connect(**settings):
    socket = context.socket(zmq.DEALER)
    if options["address"].startswith("tcp:"):
        keys = (options["serverkey"], options["keys"]["public"], options["keys"]["secret"])
        socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = (
            base64.urlsafe_b64decode(key + "=") for key in keys
        )
    for name, value in {"linger": 0, "sndhwm": 4, "sndtimeo": 100, **settings}.items():
        setattr(socket, name, value)
    socket.connect(options["address"])
    return socket


def send(socket, peer, subsystem, *parts):
    frames = [part if isinstance(part, bytes) else json.dumps(part).encode() for part in parts]
    socket.send_multipart([peer.encode(), b"VIP1", b"", b"mine", subsystem.encode(), *frames], copy=False)


def outcome_in(frames):
    if frames[4] == b"error":
        return frames[6].decode()
    if frames[4] != b"RPC":
        return "ok"
    if b'"error"' in frames[5][:100]:
        return json.loads(frames[5])["error"]["data"]["code"]
    return f"{frames[5].count(b'+00:00')} readings"


def ask(socket):
    send(socket, "platform.historian", "RPC", {"jsonrpc": "2.0", "id": 1, **options["call"]})


def call(sockets):
    for socket in sockets:
        ask(socket)
    poller = zmq.Poller()
    for socket in sockets:
        poller.register(socket, zmq.POLLIN)
    while poller.sockets and (ready := poller.poll(60_000)):
        for socket, _ in ready:
            if (frames := socket.recv_multipart())[3] == b"mine":
                outcomes[outcome_in(frames)] += 1
                poller.unregister(socket)


def never_read(sockets):
    for socket in sockets:
        for _ in range(3):
            if "call" in options:
                ask(socket)
            else:
                send(socket, "", "pubsub", b"subscribe", {"prefix": options["prefix"]})
    time.sleep(options["seconds"])
    outcomes["never read"] = len(sockets)


def body_to_publish():
    """`mark` in the message becomes `filler`, repeated."""
    message = json.dumps(options["message"]).replace(options.get("mark", "@"), options["filler"] * options["repeats"])
    return f'{{"bus": "", "headers": {{}}, "message": {message}}}'.encode()


def await_answer(socket):
    while socket.poll(20_000):
        if (frames := socket.recv_multipart())[3] == b"mine":
            outcomes[outcome_in(frames)] += 1
            return True
    outcomes["unanswered"] += 1
    return False


def publish_some(sockets):
    body = body_to_publish()
    for socket in sockets * options["count"]:
        send(socket, "", "pubsub", b"publish", options["topic"].encode(), body)
        await_answer(socket)


def publish(sockets):
    """Without waiting for answers. "#" in the topic becomes the message's number."""
    body = body_to_publish()
    number = 0
    while time.monotonic() < end:
        for socket in sockets:
            number += 1
            try:
                send(socket, "", "pubsub", b"publish", options["topic"].replace("#", str(number)).encode(), body)
            except zmq.Again:
                outcomes["held back"] += 1
            while socket.poll(0):
                if (frames := socket.recv_multipart())[3] == b"mine":
                    outcomes[outcome_in(frames)] += 1


def subscribe(sockets):
    for at, socket in enumerate(sockets):
        for number in range(9):
            prefixes = [f"{at}/{number}/{n}/".ljust(1000, "x") for n in range(100)]
            send(socket, "", "pubsub", b"subscribe", {"prefix": prefixes, "bus": ""})
            if not await_answer(socket):
                return


def many_frames(sockets):
    """One message of 400 frames of a megabyte each."""
    frame = zmq.Frame(bytes(1 << 20))
    for socket in sockets:
        events = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        # The connection may end before all of it is queued.
        with contextlib.suppress(zmq.Again):
            socket.send_multipart([b"", b"VIP1", b"", b"mine", b"ping", *[frame] * 400], copy=False)
        outcomes["cut off" if events.poll(30_000) else "not cut off"] += 1
        socket.disable_monitor()
        events.close()
        socket.close()


def many_frames_behind_turn(sockets):
    """The same, after a message on `topic`, at which an agent holds up the gateway's event loop."""
    send(sockets[0], "", "pubsub", b"publish", options["topic"].encode(), {"bus": "", "headers": {}, "message": 1})
    time.sleep(0.3)
    many_frames(sockets)


action = globals()[options["action"]]
deaf = {"rcvhwm": 1, "rcvbuf": 4096} if action is never_read else {}
action([connect(**deaf) for _ in range(options["peers"])])
print(json.dumps(outcomes), flush=True)
# An ordinary exit frees the frames while libzmq is still sending them.
os._exit(0)
