"""One end of the VIP benchmark. The receiver acknowledges each thousand, and the sender stays at most 4,000 ahead."""

import base64
import json
import sys
import time

import zmq

identity, style, count, address, *keys = sys.argv[1:]
count = int(count)
socket = zmq.Context().socket(zmq.DEALER)
socket.identity = identity.encode()
socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = [base64.urlsafe_b64decode(key + "=") for key in keys]
socket.connect(address)
BODY = json.dumps({"bus": "", "headers": {"Date": "2026-01-01T00:00:00+00:00"}, "message": [{"Temp": 71.5}, {}]}).encode()
MORE = int(zmq.SNDMORE)


def send(*frames):
    """pyzmq's own multipart calls would cost more than the gateway does."""
    for frame in frames[:-1]:
        zmq.backend.Socket.send(socket, frame, MORE)
    zmq.backend.Socket.send(socket, frames[-1], 0)


def receive():
    frames = [socket.recv(copy=False)]
    while frames[-1].more:
        frames.append(socket.recv(copy=False))
    return frames


send(b"", b"VIP1", b"", b"i", b"pubsub", b"subscribe", json.dumps({"prefix": identity}).encode())
receive()
if identity == "receiver":
    print("ready", flush=True)
    got = 0
    while got < count:
        frames = receive()
        if frames[4].bytes == b"peerlist":
            continue
        assert int(frames[3].bytes[1:]) == got, "a message was lost"
        got += 1
        if got % 1000 == 0:
            send(b"sender", b"VIP1", b"", b"i", b"ack")
    time.sleep(1)
else:
    peer, rest = (b"", (b"pubsub", b"publish", b"receiver")) if style == "pubsub" else (b"receiver", (b"RPC",))
    start, sent, acknowledged = time.perf_counter(), 0, 0
    while acknowledged < count:
        while sent < min(count, acknowledged + 4000):
            send(peer, b"VIP1", b"", b"n%d" % sent, *rest, BODY)
            sent += 1
        if receive()[4].bytes == b"ack":
            acknowledged += 1000
    print(count / (time.perf_counter() - start))
