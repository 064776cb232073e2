"""One pyzmq socket. Each line in or out is a message: a JSON list of frames, with a character for each byte."""

import base64
import contextlib
import json
import os
import sys

import zmq

options = json.loads(sys.argv[1])
if "uid" in options:
    os.setgroups([])
    os.setgid(options["gid"])
    os.setuid(options["uid"])


def key(text):
    return base64.urlsafe_b64decode(text + "=")


socket = zmq.Context().socket(getattr(zmq, options.get("type", "DEALER")))
# A socket that has been refused would block for ever, and never report it.
socket.sndtimeo = 10_000
if "identity" in options:
    socket.identity = options["identity"].encode()
if "serverkey" in options:
    socket.curve_serverkey = key(options["serverkey"])
    socket.curve_publickey = key(options["keys"]["public"])
    socket.curve_secretkey = key(options["keys"]["secret"])
if "subscribe" in options:
    socket.subscribe(options["subscribe"])
events = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
if "serves" in options:
    socket.curve_server = True
    socket.curve_secretkey = key(options["serves"]["secret"])
    socket.bind(options["address"])
else:
    socket.connect(options["address"])

poller = zmq.Poller()
for source in (socket, events, 0):
    poller.register(source, zmq.POLLIN)
unread = b""
while True:
    ready = dict(poller.poll())
    if socket in ready:
        print(json.dumps([frame.decode("latin-1") for frame in socket.recv_multipart()]), flush=True)
    if events in ready:
        events.recv_multipart()
        print("disconnected", file=sys.stderr, flush=True)
    if 0 in ready:
        chunk = os.read(0, 1 << 20)
        if not chunk:
            break
        *lines, unread = (unread + chunk).split(b"\n")
        for line in lines:
            with contextlib.suppress(zmq.Again):
                socket.send_multipart([frame.encode("latin-1") for frame in json.loads(line)])
